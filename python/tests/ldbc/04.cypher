// The tags that friends put on posts in a period, and never before it.
WITH datetime({epochMillis: $startDate}) AS opens
MATCH (:Person {id: $personId})-[:KNOWS]-(:Person)<-[:HAS_CREATOR]-(post:Post)-[:HAS_TAG]->(tag:Tag)
WHERE post.creationDate < opens + duration({days: $durationDays})
WITH tag, opens, collect(DISTINCT post) AS tagged
WHERE none(post IN tagged WHERE post.creationDate < opens)
RETURN tag.name AS name, size(tagged) AS posts
ORDER BY posts DESC, name
LIMIT 10
