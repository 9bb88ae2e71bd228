-- What the queries in SQL share. Each file is a table of its name, and one of edges begins with `source` and `target`.
CREATE TABLE friends AS
SELECT source, target FROM person_knows_person UNION SELECT target, source FROM person_knows_person;

CREATE TABLE distances AS
WITH RECURSIVE reached(source, target, distance) USING KEY (source, target) AS (
  SELECT id, id, 0 FROM person
  UNION ALL
  SELECT DISTINCT r.source, f.target, r.distance + 1
  FROM reached r JOIN friends f ON f.source = r.target
  WHERE NOT EXISTS (FROM recurring.reached seen WHERE seen.source = r.source AND seen.target = f.target)
)
FROM reached;

-- No post has the id of a comment. A post has no parent.
CREATE TABLE message AS
SELECT m.id, m.creationDate, m.body, creator.target AS author, location.target AS country, reply.target AS parent
FROM (SELECT id, creationDate, coalesce(content, imageFile) AS body FROM post
      UNION ALL SELECT id, creationDate, content FROM comment) m
JOIN (FROM post_hasCreator_person UNION ALL FROM comment_hasCreator_person) creator ON creator.source = m.id
JOIN (FROM post_isLocatedIn_place UNION ALL FROM comment_isLocatedIn_place) location ON location.source = m.id
LEFT JOIN (FROM comment_replyOf_post UNION ALL FROM comment_replyOf_comment) reply ON reply.source = m.id;

CREATE TABLE located_organisation AS
SELECT o.id, o.name, place.name AS placeName
FROM organisation o JOIN organisation_isLocatedIn_place l ON l.source = o.id JOIN place ON place.id = l.target;
