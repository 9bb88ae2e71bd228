// The latest messages that people up to two steps away wrote before a date.
MATCH (start:Person {id: $personId})-[:KNOWS*1..2]-(author:Person)
WHERE author <> start
WITH DISTINCT author
MATCH (author)<-[:HAS_CREATOR]-(message:Message)
WHERE message.creationDate.epochMillis < $maxDate
RETURN author.id AS id, author.firstName AS firstName, author.lastName AS lastName, message.id AS messageId,
       coalesce(message.content, message.imageFile) AS body, message.creationDate AS written
ORDER BY written DESC, messageId
LIMIT 20
