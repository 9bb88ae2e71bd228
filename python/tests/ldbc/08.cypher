// The latest direct replies to a person's messages.
MATCH (reply:Comment)-[:REPLY_OF]->(:Message)-[:HAS_CREATOR]->(:Person {id: $personId})
MATCH (reply)-[:HAS_CREATOR]->(author:Person)
RETURN author.id AS id, author.firstName AS firstName, author.lastName AS lastName,
       reply.creationDate AS written, reply.id AS replyId, reply.content AS body
ORDER BY written DESC, replyId
LIMIT 20
