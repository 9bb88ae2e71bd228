-- Who last liked a person's messages, how many minutes after the writing, and whether they are strangers.
SELECT p.id, p.firstName, p.lastName, vote.creationDate AS liked, m.id AS messageId, m.body,
       (epoch_ms(vote.creationDate) - epoch_ms(m.creationDate)) // 60000 AS latency,
       p.id NOT IN (SELECT target FROM friends WHERE source = $personId) AS stranger
FROM message m
JOIN (FROM person_likes_post UNION ALL FROM person_likes_comment) vote ON vote.target = m.id
JOIN person p ON p.id = vote.source
WHERE m.author = $personId
QUALIFY row_number() OVER (PARTITION BY p.id ORDER BY vote.creationDate DESC, m.id) = 1
ORDER BY liked DESC, p.id
LIMIT 20
