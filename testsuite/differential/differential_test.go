package differential

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/testenv"
	"github.com/dealdb/dealdb/testsuite/internal/testserver"
)

var (
	queries = flag.Int("queries", 600, "how many queries to compare")
	first   = flag.Int("first", 0, "the number of the first query")
	seed    = flag.Uint64("seed", 1, "the seed of the queries and the data")
)

const (
	queriesPerFill = 100
	shown          = 8 // the shortest differences
)

// outcome is what a server made of a query.
type outcome struct {
	columns, rows []string
	failure       *pgconn.PgError
}

func run(t *testing.T, conn *pgconn.PgConn, sql string) (o outcome) {
	t.Helper()
	result := conn.ExecParams(t.Context(), sql, nil, nil, nil, nil)
	for _, field := range result.FieldDescriptions() {
		o.columns = append(o.columns, fmt.Sprintf("%s:%d", field.Name, field.DataTypeOID))
	}
	for result.NextRow() {
		cells := make([]string, len(result.Values()))
		for i, cell := range result.Values() {
			if cells[i] = string(cell); cell == nil {
				cells[i] = `\N`
			}
		}
		o.rows = append(o.rows, strings.Join(cells, "|"))
	}
	if _, err := result.Close(); err != nil && !errors.As(err, &o.failure) {
		t.Fatalf("%v\n%s", err, sql)
	}
	return o
}

func (o outcome) code() string {
	if o.failure == nil {
		return ""
	}
	return o.failure.Code
}

func (o outcome) String() string {
	if o.failure != nil {
		return fmt.Sprintf("%v %.700q", o.failure, o.failure.Detail)
	}
	const most = 30
	return fmt.Sprintf("%v, %d rows: %s", o.columns, len(o.rows), strings.Join(o.rows[:min(len(o.rows), most)], "  "))
}

func agree(got, want outcome, ordered bool) bool {
	if got.failure != nil || want.failure != nil {
		return got.code() == want.code()
	}
	if !ordered {
		slices.Sort(got.rows)
		slices.Sort(want.rows)
	}
	return slices.Equal(got.columns, want.columns) && slices.Equal(got.rows, want.rows)
}

// hasNoVerdict reports whether PostgreSQL gave up for a reason that SQL does not prescribe: a limit of its planner,
// the time, or an overflow in a row that another plan need not reach.
func hasNoVerdict(o outcome) bool {
	return slices.Contains([]string{"0A000", "57014", "22003", "XX000"}, o.code())
}

func TestQueriesAgreeWithPostgres(t *testing.T) {
	postgres := testserver.Connect(t, testenv.Postgres(t), "postgres")
	dealdb := testserver.Connect(t, testserver.Start(t, database.Config{}), "postgres")
	both := func(sql string) {
		for _, conn := range []*pgconn.PgConn{postgres, dealdb} {
			if err := conn.Exec(t.Context(), "SET LOCAL statement_timeout = 0; "+sql).Close(); err != nil {
				t.Fatalf("%v\n%s", err, sql)
			}
		}
	}
	both(schema())
	run(t, postgres, "SET statement_timeout = '300ms'") // a few queries multiply rows into the millions
	run(t, dealdb, "SET statement_timeout = '60s'")

	type difference struct{ sql, report string }
	var differences []difference
	var data string
	var skipped, refused, withRows int
	for n := *first; n < *first+*queries; n++ {
		if n%queriesPerFill == 0 || data == "" {
			data = contents(rand.New(rand.NewPCG(^*seed, uint64(n/queriesPerFill))))
			both(data)
		}
		sql, ordered := generate(rand.New(rand.NewPCG(*seed, uint64(n))))
		want := run(t, postgres, sql)
		switch {
		case hasNoVerdict(want):
			skipped++
			continue
		case want.failure != nil:
			refused++
		case len(want.rows) > 0:
			withRows++
		}
		if got := run(t, dealdb, sql); !agree(got, want, ordered) {
			report := fmt.Sprintf("-seed %d -first %d -queries 1\n%s\n got: %v\nwant: %v", *seed, n, sql, got, want)
			if *queries == 1 {
				short := shrink(sql, func(sql string) bool {
					want := run(t, postgres, sql)
					if want.failure != nil {
						return false
					}
					again := run(t, dealdb, sql)
					return again.code() == got.code() && !agree(again, want, false)
				})
				report += fmt.Sprintf("\nshrunk: %s\n got: %v\nwant: %v\n%s", short, run(t, dealdb, short),
					run(t, postgres, short), data)
			}
			differences = append(differences, difference{sql, report})
		}
	}
	t.Logf("%d queries: %d with rows, %d that PostgreSQL refuses, %d on which it has no verdict, %d differences",
		*queries, withRows, refused, skipped, len(differences))
	if *queries >= queriesPerFill && withRows < *queries/2 {
		t.Errorf("only %d of %d queries return rows, so the comparison proves little", withRows, *queries)
	}
	slices.SortFunc(differences, func(a, b difference) int { return cmp.Compare(len(a.sql), len(b.sql)) })
	for _, d := range differences[:min(len(differences), shown)] {
		t.Error(d.report)
	}
}
