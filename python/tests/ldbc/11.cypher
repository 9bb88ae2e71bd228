// People up to two steps away who began to work for a company in a country before a year.
MATCH (start:Person {id: $personId})-[:KNOWS*1..2]-(worker:Person)
WHERE worker <> start
WITH DISTINCT worker
MATCH (worker)-[job:WORK_AT]->(firm:Company)-[:IS_LOCATED_IN]->(:Country {name: $countryName})
WHERE job.workFrom < $workFromYear
RETURN worker.id AS id, worker.firstName AS firstName, worker.lastName AS lastName,
       firm.name AS employer, job.workFrom AS since
ORDER BY since, id, employer DESC
LIMIT 10
