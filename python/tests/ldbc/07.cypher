// Who last liked a person's messages, how many minutes after the writing, and whether they are strangers.
MATCH (start:Person {id: $personId})<-[:HAS_CREATOR]-(message:Message)<-[vote:LIKES]-(fan:Person)
WITH start, fan, message, vote
ORDER BY vote.creationDate DESC, message.id
WITH start, fan, collect({message: message, at: vote.creationDate})[0] AS latest
RETURN fan.id AS id, fan.firstName AS firstName, fan.lastName AS lastName, latest.at AS liked,
       latest.message.id AS messageId, coalesce(latest.message.content, latest.message.imageFile) AS body,
       duration.inSeconds(latest.message.creationDate, latest.at).minutes AS latency,
       NOT exists((fan)-[:KNOWS]-(start)) AS stranger
ORDER BY liked DESC, id
LIMIT 20
