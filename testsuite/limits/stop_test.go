package limits

import (
	"strings"
	"testing"
	"time"
)

// longSteps would each run for minutes or for ever, in little memory.
var longSteps = map[string]string{
	"generator": "SELECT sum(i) FROM generate_series(1, 1000000000000) i",
	"join":      "SELECT count(*)" + product + ", generate_series(1, 1000) z WHERE x + y + z < 0",
	"anti-join": "SELECT count(*) FROM generate_series(1, 10000000) x " +
		"WHERE NOT EXISTS (SELECT FROM generate_series(1, 100000) y WHERE x + y < 0)",
	"top rows":      "SELECT x" + product + " ORDER BY x + y LIMIT 5",
	"working table": "WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT 1 - n FROM r) SELECT sum(n) FROM r",
	"negative cycle": "SET dealdb.max_rounds = 2000000000; " +
		"SELECT * FROM deal($$ d(1, 0). d(X, min<D>) <- d(X, E), D = E - 1. ?- d(X, D). $$)",
	"window": "SELECT max(n) FROM (SELECT length(string_agg('', '') OVER (ORDER BY x ROWS 200000 PRECEDING)) n " +
		"FROM generate_series(1, 400000) x) s",
	"LIKE": "SELECT count(*) FROM generate_series(1, 100000) i " +
		"WHERE repeat('a', 100000) LIKE '%' || repeat('a_', 5000) || i || '%'",
	"pattern": "SELECT count(*) FROM generate_series(1, 100000) i " +
		"WHERE repeat('ab', 50000) || i ~ '(a|b)*a(a|b){30}c'",
	"itemsets": baskets + "SELECT max(length) FROM frequent_itemsets('b', min_count => 1, id => 'id', item => 'item')",
	"rules":    baskets + "SELECT max(lift) FROM association_rules('b', min_count => 1, id => 'id', item => 'item')",
}

func TestTimeoutStopsEveryStep(t *testing.T) {
	s := serve(t, 256)
	for name, text := range longSteps {
		t.Run(name, func(t *testing.T) {
			c := s.connect(t)
			c.wants(t, "SET statement_timeout = 100", "")
			c.fails(t, text, "57014", "timeout")
			c.wants(t, "RESET statement_timeout; SELECT 1", "1")
		})
	}
	s.checkPoolIsFree(t)
}

func TestTimeoutStopsCompilation(t *testing.T) {
	s := serve(t, 1024)
	for name, text := range map[string]string{
		// The syntax error at its end shows that the parser was not waited for.
		"parsing":  "SELECT 1 IN (" + strings.Repeat("1,", 1_000_000) + ")",
		"planning": "EXPLAIN ANALYZE " + wideJoin(1900),
		"rules":    "EXPLAIN " + manyRules(19_000),
	} {
		t.Run(name, func(t *testing.T) {
			c := s.connect(t)
			c.wants(t, "SET statement_timeout = 2", "")
			c.fails(t, text, "57014", "timeout")
		})
	}
}

func TestCancelRequest(t *testing.T) {
	s := serve(t, 128)
	c := s.connect(t)
	ended := make(chan error)
	go func() {
		_, err := c.run(longSteps["working table"])
		ended <- err
	}()
	for {
		select {
		case err := <-ended:
			checkError(t, err, "57014", "user request")
			s.checkPoolIsFree(t)
			return
		case <-time.After(50 * time.Millisecond): // a request that comes before the statement does nothing
			if err := c.CancelRequest(t.Context()); err != nil {
				t.Error(err)
			}
		}
	}
}
