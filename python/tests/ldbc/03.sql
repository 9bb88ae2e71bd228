-- People up to two steps away who wrote from both of two countries in a period, and live in neither.
SELECT p.id, p.firstName, p.lastName,
       count(*) FILTER (land.name = $countryXName) AS fromX,
       count(*) FILTER (land.name = $countryYName) AS fromY,
       fromX + fromY AS total
FROM distances d
JOIN person p ON p.id = d.target
JOIN person_isLocatedIn_place l ON l.source = p.id
JOIN place_isPartOf_place part ON part.source = l.target
JOIN place home ON home.id = part.target
JOIN message m ON m.author = p.id
JOIN place land ON land.id = m.country
WHERE d.source = $personId AND d.distance IN (1, 2) AND home.name NOT IN ($countryXName, $countryYName)
  AND epoch_ms(m.creationDate) >= $startDate AND epoch_ms(m.creationDate) < $startDate + $durationDays::BIGINT * 86400000
GROUP BY p.id, p.firstName, p.lastName
HAVING fromX > 0 AND fromY > 0
ORDER BY total DESC, p.id
LIMIT 20
