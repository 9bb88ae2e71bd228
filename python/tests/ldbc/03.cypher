// People up to two steps away who wrote from both of two countries in a period, and live in neither.
WITH datetime({epochMillis: $startDate}) AS opens, [$countryXName, $countryYName] AS abroad
MATCH (start:Person {id: $personId})-[:KNOWS*1..2]-(traveller:Person)
WHERE traveller <> start AND NOT EXISTS {
  MATCH (traveller)-[:IS_LOCATED_IN]->(:City)-[:IS_PART_OF]->(home:Country)
  WHERE home.name IN abroad
}
WITH DISTINCT traveller, opens, abroad
MATCH (traveller)<-[:HAS_CREATOR]-(message:Message)-[:IS_LOCATED_IN]->(land:Country)
WHERE land.name IN abroad AND opens <= message.creationDate < opens + duration({days: $durationDays})
WITH traveller,
     count(CASE land.name WHEN $countryXName THEN message END) AS fromX,
     count(CASE land.name WHEN $countryYName THEN message END) AS fromY
WHERE fromX > 0 AND fromY > 0
RETURN traveller.id AS id, traveller.firstName AS firstName, traveller.lastName AS lastName,
       fromX, fromY, fromX + fromY AS total
ORDER BY total DESC, id
LIMIT 20
