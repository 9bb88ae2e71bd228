-- The latest messages that people up to two steps away wrote before a date.
SELECT p.id, p.firstName, p.lastName, m.id AS messageId, m.body, m.creationDate AS written
FROM distances d
JOIN person p ON p.id = d.target
JOIN message m ON m.author = p.id
WHERE d.source = $personId AND d.distance IN (1, 2) AND epoch_ms(m.creationDate) < $maxDate
ORDER BY written DESC, messageId
LIMIT 20
