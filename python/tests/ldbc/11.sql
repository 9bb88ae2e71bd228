-- People up to two steps away who began to work for a company in a country before a year.
SELECT p.id, p.firstName, p.lastName, o.name AS employer, w.workFrom AS since
FROM distances d
JOIN person p ON p.id = d.target
JOIN person_workAt_organisation w ON w.source = p.id
JOIN located_organisation o ON o.id = w.target
WHERE d.source = $personId AND d.distance IN (1, 2) AND o.placeName = $countryName AND w.workFrom < $workFromYear
ORDER BY since, p.id, employer DESC
LIMIT 10
