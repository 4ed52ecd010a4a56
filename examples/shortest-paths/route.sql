-- The reason for a shortest distance is the route itself: the leaves of its derivation are the roads taken, in order.

SELECT fact AS leg FROM why($$
  dist(X, Y, min<D>) <- road(X, Y, D).
  dist(X, Y, min<D>) <- dist(X, Z, D1), road(Z, Y, Km), D = D1 + Km.
  ?- dist(a, d, _). $$)
WHERE rule IS NULL ORDER BY node;
