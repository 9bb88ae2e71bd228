// The tags that go with a given one on the posts of people up to two steps away.
MATCH (start:Person {id: $personId})-[:KNOWS*1..2]-(author:Person)
WHERE author <> start
WITH DISTINCT author
MATCH (author)<-[:HAS_CREATOR]-(post:Post)-[:HAS_TAG]->(:Tag {name: $tagName}), (post)-[:HAS_TAG]->(beside:Tag)
RETURN beside.name AS name, count(post) AS posts
ORDER BY posts DESC, name
LIMIT 10
