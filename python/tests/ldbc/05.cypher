// The forums that people up to two steps away joined after a date, by how much those newcomers posted there.
MATCH (start:Person {id: $personId})-[:KNOWS*1..2]-(newcomer:Person)
WHERE newcomer <> start
WITH DISTINCT newcomer
MATCH (newcomer)<-[membership:HAS_MEMBER]-(forum:Forum)
WHERE membership.joinDate > datetime({epochMillis: $minDate})
OPTIONAL MATCH (forum)-[:CONTAINER_OF]->(post:Post)-[:HAS_CREATOR]->(newcomer)
WITH forum, count(post) AS posts
RETURN forum.title AS title, posts
ORDER BY posts DESC, forum.id
LIMIT 20
