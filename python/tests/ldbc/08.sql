-- The latest direct replies to a person's messages.
SELECT p.id, p.firstName, p.lastName, reply.creationDate AS written, reply.id AS replyId, reply.body
FROM message original
JOIN message reply ON reply.parent = original.id
JOIN person p ON p.id = reply.author
WHERE original.author = $personId
ORDER BY written DESC, replyId
LIMIT 20
