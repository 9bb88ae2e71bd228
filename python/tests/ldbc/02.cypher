// The latest messages that friends wrote before a date.
MATCH (:Person {id: $personId})-[:KNOWS]-(author:Person)<-[:HAS_CREATOR]-(message:Message)
WHERE message.creationDate < datetime({epochMillis: $maxDate})
RETURN author.id AS id, author.firstName AS firstName, author.lastName AS lastName, message.id AS messageId,
       coalesce(message.content, message.imageFile) AS body, message.creationDate AS written
ORDER BY written DESC, messageId
LIMIT 20
