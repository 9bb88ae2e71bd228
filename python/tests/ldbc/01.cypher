// The nearest people with a first name, up to three steps away, and where they live, studied and worked.
MATCH (start:Person {id: $personId}), (namesake:Person {firstName: $firstName})
WHERE namesake <> start
MATCH route = shortestPath((start)-[:KNOWS*..3]-(namesake))
WITH namesake, length(route) AS distance
ORDER BY distance, namesake.lastName, namesake.id
LIMIT 20
MATCH (namesake)-[:IS_LOCATED_IN]->(home:City)
OPTIONAL MATCH (namesake)-[study:STUDY_AT]->(school:University)-[:IS_LOCATED_IN]->(town:City)
WITH namesake, distance, home,
     collect(CASE WHEN school IS NOT NULL THEN {name: school.name, year: study.classYear, place: town.name} END) AS schools
RETURN namesake.id AS id, namesake.lastName AS lastName, distance, namesake.birthday AS birthday,
       namesake.creationDate AS joined, namesake.gender AS gender, namesake.browserUsed AS browser,
       namesake.locationIP AS address, namesake.email AS emails, namesake.language AS languages, home.name AS city, schools,
       [(namesake)-[job:WORK_AT]->(firm:Company)-[:IS_LOCATED_IN]->(land:Country)
         | {name: firm.name, year: job.workFrom, place: land.name}] AS employers
ORDER BY distance, lastName, id
