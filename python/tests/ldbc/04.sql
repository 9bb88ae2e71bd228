-- The tags that friends put on posts in a period, and never before it.
SELECT tag.name, count(*) AS posts
FROM friends f
JOIN message m ON m.author = f.target
JOIN post_hasTag_tag t ON t.source = m.id
JOIN tag ON tag.id = t.target
WHERE f.source = $personId AND epoch_ms(m.creationDate) < $startDate + $durationDays::BIGINT * 86400000
GROUP BY tag.id, tag.name
HAVING min(epoch_ms(m.creationDate)) >= $startDate
ORDER BY posts DESC, tag.name
LIMIT 10
