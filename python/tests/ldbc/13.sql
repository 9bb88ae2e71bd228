-- How many steps two people are apart, or -1 if nothing links them.
SELECT coalesce((SELECT distance FROM distances WHERE source = one.id AND target = other.id), -1) AS distance
FROM person one, person other
WHERE one.id = $person1Id AND other.id = $person2Id
