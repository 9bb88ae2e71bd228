-- The tags that go with a given one on the posts of people up to two steps away.
SELECT tag.name, count(*) AS posts
FROM distances d
JOIN message m ON m.author = d.target
JOIN post_hasTag_tag t ON t.source = m.id
JOIN tag ON tag.id = t.target
WHERE d.source = $personId AND d.distance IN (1, 2) AND tag.name <> $tagName
  AND m.id IN (SELECT source FROM post_hasTag_tag JOIN tag given ON given.id = target WHERE given.name = $tagName)
GROUP BY tag.name
ORDER BY posts DESC, tag.name
LIMIT 10
