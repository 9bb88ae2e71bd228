-- The latest messages that friends wrote before a date.
SELECT p.id, p.firstName, p.lastName, m.id AS messageId, m.body, m.creationDate AS written
FROM friends f
JOIN person p ON p.id = f.target
JOIN message m ON m.author = p.id
WHERE f.source = $personId AND epoch_ms(m.creationDate) < $maxDate
ORDER BY written DESC, messageId
LIMIT 20
