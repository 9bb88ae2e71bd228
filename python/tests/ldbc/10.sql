-- Friends of friends born from the 21st of a month to the 21st of the next, by how their posts fit a person's interests.
WITH fitting AS (
  SELECT t.source AS post FROM post_hasTag_tag t JOIN person_hasInterest_tag i USING (target) WHERE i.source = $personId
), scores AS (
  SELECT target AS author, sum(if(source IN (FROM fitting), 1, -1)) AS score FROM post_hasCreator_person GROUP BY target
)
SELECT p.id, p.firstName, p.lastName, coalesce(s.score, 0) AS score, p.gender, home.name AS city
FROM distances d
JOIN person p ON p.id = d.target
JOIN person_isLocatedIn_place l ON l.source = p.id
JOIN place home ON home.id = l.target
LEFT JOIN scores s ON s.author = p.id
WHERE d.source = $personId AND d.distance = 2
  AND $month IN (month(p.birthday - 20), month(p.birthday - 21))
ORDER BY coalesce(s.score, 0) DESC, p.id
LIMIT 10
