// All shortest paths between two people, weighted by neighbours' replies: 1 to a post, and 0.5 to a comment.
MATCH (one:Person {id: $person1Id}), (other:Person {id: $person2Id})
MATCH route = allShortestPaths((one)-[:KNOWS*0..]-(other))
WITH route, [step IN relationships(route) | [startNode(step), endNode(step)]] AS pairs
RETURN [person IN nodes(route) | person.id] AS people,
       reduce(total = 0.0, pair IN pairs | total + reduce(
         points = 0.0,
         point IN [(writer:Person)<-[:HAS_CREATOR]-(:Comment)-[:REPLY_OF]->(original:Message)-[:HAS_CREATOR]->(reader:Person)
                   WHERE writer IN pair AND reader IN pair AND writer <> reader
                   | CASE WHEN original:Post THEN 1.0 ELSE 0.5 END]
         | points + point)) AS weight
ORDER BY weight DESC, people
