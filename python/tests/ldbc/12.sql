-- The friends who most often replied to posts with a tag of a class, or of a class below it.
WITH RECURSIVE classes(id) AS (
  SELECT id FROM tagclass WHERE name = $tagClassName
  UNION
  SELECT s.source FROM tagclass_isSubclassOf_tagclass s JOIN classes c ON c.id = s.target
)
SELECT p.id, p.firstName, p.lastName, list(DISTINCT tag.name) AS tags, count(DISTINCT reply.id) AS replies
FROM friends f
JOIN person p ON p.id = f.target
JOIN message reply ON reply.author = p.id
JOIN post_hasTag_tag t ON t.source = reply.parent
JOIN tag ON tag.id = t.target
JOIN tag_hasType_tagclass kind ON kind.source = tag.id
WHERE f.source = $personId AND kind.target IN (FROM classes)
GROUP BY p.id, p.firstName, p.lastName
ORDER BY replies DESC, p.id
LIMIT 20
