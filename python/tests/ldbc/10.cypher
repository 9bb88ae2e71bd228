// Friends of friends born from the 21st of a month to the 21st of the next, by how their posts fit a person's interests.
MATCH (start:Person {id: $personId})-[:KNOWS*2]-(candidate:Person)-[:IS_LOCATED_IN]->(home:City)
WHERE candidate <> start AND NOT (start)-[:KNOWS]-(candidate)
  AND (candidate.birthday.month = $month AND candidate.birthday.day >= 21
    OR candidate.birthday.month = $month % 12 + 1 AND candidate.birthday.day < 22)
WITH DISTINCT start, candidate, home
WITH start, candidate, home, [(candidate)<-[:HAS_CREATOR]-(post:Post) | post] AS posts
RETURN candidate.id AS id, candidate.firstName AS firstName, candidate.lastName AS lastName,
       reduce(points = 0, post IN posts
         | points + CASE WHEN exists((post)-[:HAS_TAG]->(:Tag)<-[:HAS_INTEREST]-(start)) THEN 1 ELSE -1 END) AS score,
       candidate.gender AS gender, home.name AS city
ORDER BY score DESC, id
LIMIT 10
