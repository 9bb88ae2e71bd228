-- The nearest people with a first name, up to three steps away, and where they live, studied and worked.
SELECT p.id, p.lastName, d.distance, p.birthday, p.creationDate AS joined, p.gender, p.browserUsed AS browser,
       p.locationIP AS address, string_split(p.email, ';') AS emails, string_split(p.language, ';') AS languages,
       home.name AS city,
       ARRAY(SELECT {name: o.name, year: s.classYear, place: o.placeName}
             FROM person_studyAt_organisation s JOIN located_organisation o ON o.id = s.target
             WHERE s.source = p.id) AS schools,
       ARRAY(SELECT {name: o.name, year: w.workFrom, place: o.placeName}
             FROM person_workAt_organisation w JOIN located_organisation o ON o.id = w.target
             WHERE w.source = p.id) AS employers
FROM distances d
JOIN person p ON p.id = d.target
JOIN person_isLocatedIn_place l ON l.source = p.id
JOIN place home ON home.id = l.target
WHERE d.source = $personId AND d.distance BETWEEN 1 AND 3 AND p.firstName = $firstName
ORDER BY d.distance, p.lastName, p.id
LIMIT 20
