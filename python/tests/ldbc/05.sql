-- The forums that people up to two steps away joined after a date, by how much those newcomers posted there.
SELECT forum.title, count(m.id) AS posts
FROM distances d
JOIN forum_hasMember_person member ON member.target = d.target
JOIN forum ON forum.id = member.source
LEFT JOIN (forum_containerOf_post c JOIN message m ON m.id = c.target) ON c.source = forum.id AND m.author = d.target
WHERE d.source = $personId AND d.distance IN (1, 2) AND epoch_ms(member.joinDate) > $minDate
GROUP BY forum.id, forum.title
ORDER BY posts DESC, forum.id
LIMIT 20
