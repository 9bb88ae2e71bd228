// How many steps two people are apart, or -1 if nothing links them.
MATCH (one:Person {id: $person1Id}), (other:Person {id: $person2Id})
OPTIONAL MATCH route = shortestPath((one)-[:KNOWS*0..]-(other))
RETURN coalesce(length(route), -1) AS distance
