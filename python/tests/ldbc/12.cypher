// The friends who most often replied to posts with a tag of a class, or of a class below it.
MATCH (:Person {id: $personId})-[:KNOWS]-(expert:Person)<-[:HAS_CREATOR]-(reply:Comment)-[:REPLY_OF]->(post:Post),
      (post)-[:HAS_TAG]->(tag:Tag)-[:HAS_TYPE]->(:TagClass)-[:IS_SUBCLASS_OF*0..]->(:TagClass {name: $tagClassName})
RETURN expert.id AS id, expert.firstName AS firstName, expert.lastName AS lastName,
       collect(DISTINCT tag.name) AS tags, count(DISTINCT reply) AS replies
ORDER BY replies DESC, id
LIMIT 20
