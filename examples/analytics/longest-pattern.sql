-- The most frequent values that any one row has, by a walk up the prefix table. A value is frequent in seven rows.
WITH prefix AS (SELECT * FROM rollup_prefix('trips', id => 'id'))
SELECT * FROM deal($$
  uses(Col, Val, count<Row>) <- trips(Row, Val@Col).
  frequent(Col, Val) <- uses(Col, Val, Rows), Rows >= 7.

  worth(Node, 1) <- prefix(Node, Col, Val, _, _), frequent(Col, Val).
  worth(Node, 0) <- prefix(Node, Col, Val, _, _), ~frequent(Col, Val).

  len(Leaf, max<L>) <- worth(Leaf, L), ~prefix(_, _, _, _, Leaf).
  len(Node, max<L>) <- len(Child, Below), prefix(Child, _, _, _, Node), worth(Node, Own), L = Below + Own.

  ?- len(1, Longest).
$$);
