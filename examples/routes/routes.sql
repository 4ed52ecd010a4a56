-- The cheapest fare from Lisbon to every city, in standard SQL. As written, the recursion lists every trip, and on a
-- network with cycles it never ends. dealdb proves that min can move into the recursion, and moves it.

WITH RECURSIVE trip(city, fare) AS (
  SELECT 'Lisbon', 0::bigint
  UNION
  SELECT destination, trip.fare + flight.fare FROM trip JOIN flight ON origin = city)
SELECT city, min(fare) AS fare FROM trip GROUP BY city ORDER BY fare;
