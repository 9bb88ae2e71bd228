-- All shortest paths between two people, weighted by neighbours' replies: 1 to a post, and 0.5 to a comment.
WITH RECURSIVE exchanges AS (
  SELECT least(reply.author, original.author) AS low, greatest(reply.author, original.author) AS high,
         sum(if(original.parent IS NULL, 1, 0.5))::DOUBLE AS weight
  FROM message reply JOIN message original ON original.id = reply.parent
  GROUP BY ALL
), routes(people, remaining, weight) AS (
  SELECT [source], distance, 0::DOUBLE FROM distances WHERE source = $person1Id AND target = $person2Id
  UNION ALL
  SELECT list_append(r.people, f.target), d.distance, r.weight + coalesce(e.weight, 0)
  FROM routes r
  JOIN friends f ON f.source = r.people[-1]
  JOIN distances d ON d.source = f.target AND d.target = $person2Id AND d.distance = r.remaining - 1
  LEFT JOIN exchanges e ON e.low = least(f.source, f.target) AND e.high = greatest(f.source, f.target)
)
SELECT people, weight FROM routes WHERE remaining = 0 ORDER BY weight DESC, people
