-- The party in SQL: two queries that refer to each other, one of them with an aggregate.

WITH RECURSIVE
  attend(guest) AS (
    SELECT person FROM organizer
    UNION
    SELECT person FROM coming WHERE friends >= 2),
  coming(person, friends) AS (
    SELECT person, count(*) FROM friend JOIN attend ON guest = friend.friend GROUP BY person)
SELECT guest FROM attend ORDER BY guest;
