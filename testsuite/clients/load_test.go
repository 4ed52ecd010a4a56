package clients

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"runtime"
	"runtime/pprof"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/pgwire"
)

var loadTime = flag.Duration("load", 3*time.Second, "how long TestMixedLoad runs")

const (
	loadClients = 100
	accounts    = 20
	chainLength = 50
)

// The server runs in this process, so that the race detector and the count of goroutines see it.
func TestMixedLoad(t *testing.T) {
	before := runtime.NumGoroutine()
	db, err := database.Open(database.Config{Dir: t.TempDir(), Confined: true})
	check(t, err)
	server, err := pgwire.Listen("127.0.0.1:0", pgwire.Config{})
	check(t, err)
	ctx, stop := context.WithCancel(t.Context())
	var serving, working sync.WaitGroup
	serving.Go(func() { server.Serve(ctx, db) })

	port := server.Addr().(*net.TCPAddr).Port
	admin := connect(t, port)
	execute(t, admin, fmt.Sprintf(`
		CREATE TABLE account AS SELECT id, 0 AS balance FROM generate_series(1, %d) id;
		CREATE TABLE chain AS SELECT n AS src, n + 1 AS dst FROM generate_series(1, %d) n;
		CREATE TABLE entry (client int, n int, PRIMARY KEY (client, n))`, accounts, chainLength))
	clients := make([]*loadClient, loadClients)
	for id := range clients {
		clients[id] = &loadClient{id: id, conn: connect(t, port), random: rand.New(rand.NewPCG(1, uint64(id)))}
	}
	var steps, entries atomic.Int64
	deadline := time.Now().Add(*loadTime)
	for _, c := range clients {
		working.Go(func() {
			for ; time.Now().Before(deadline) && !t.Failed(); steps.Add(1) {
				if err := c.step(ctx); err != nil {
					t.Errorf("client %d: %v", c.id, err)
				}
			}
			entries.Add(int64(c.entries))
		})
	}
	working.Wait()
	expect(t, admin, "SELECT count(*) FROM entry", fmt.Sprintf("[[%d]]", entries.Load()))
	t.Logf("%d steps", steps.Load())

	stop()
	serving.Wait()
	check(t, db.Close())
	expectGoroutines(t, before)
}

func expectGoroutines(t *testing.T, want int) {
	for deadline := time.Now().Add(10 * time.Second); runtime.NumGoroutine() > want; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			var stacks strings.Builder
			_ = pprof.Lookup("goroutine").WriteTo(&stacks, 1)
			t.Fatalf("goroutines have leaked:\n%s", &stacks)
		}
	}
}

// loadClient does things whose results it can check, whatever the others do.
type loadClient struct {
	id      int
	conn    *pgx.Conn
	random  *rand.Rand
	entries int // that it has committed
}

func (c *loadClient) step(ctx context.Context) error {
	switch from := 1 + c.random.IntN(chainLength); c.random.IntN(10) {
	case 0:
		return pgx.BeginFunc(ctx, c.conn, func(tx pgx.Tx) error { return c.transfer(ctx, tx) })
	case 1:
		c.entries++
		_, err := c.conn.Exec(ctx, "INSERT INTO entry VALUES ($1, $2)", c.id, c.entries)
		return err
	case 2:
		_, err := c.conn.Exec(ctx, fmt.Sprintf("BEGIN; DELETE FROM entry WHERE client = %d; ROLLBACK", c.id))
		return err
	case 3:
		return c.want(ctx, 2, "SELECT count(*) FROM pg_attribute WHERE attrelid = 'entry'::regclass AND attnum > 0")
	case 4:
		return c.want(ctx, loadClients+1, "SELECT count(*) FROM pg_stat_activity")
	case 5:
		return c.want(ctx, chainLength+2-from, `WITH RECURSIVE r(n) AS (
			SELECT $1::int UNION SELECT dst FROM r JOIN chain ON src = n) SELECT count(*) FROM r`, from)
	case 6:
		return c.want(ctx, chainLength+1-from, `SELECT count(*) FROM deal($$
			tc(X, Y) <- chain(X, Y). tc(X, Y) <- tc(X, Z), chain(Z, Y). ?- tc(X, Y). $$) WHERE x = $1`, from)
	case 7:
		return c.want(ctx, c.entries, "SELECT count(*) FROM entry WHERE client = $1", c.id)
	}
	return c.want(ctx, 0, "SELECT sum(balance) FROM account")
}

// transfer moves money in two statements, so a reader who sees only one finds a total other than zero.
func (c *loadClient) transfer(ctx context.Context, tx pgx.Tx) error {
	amount := 1 + c.random.IntN(100)
	for _, change := range []int{-amount, amount} {
		const update = "UPDATE account SET balance = balance + $1 WHERE id = $2"
		if tag, err := tx.Exec(ctx, update, change, 1+c.random.IntN(accounts)); err != nil || tag.RowsAffected() != 1 {
			return fmt.Errorf("transfer: %q, %w", tag, err)
		}
	}
	return nil
}

func (c *loadClient) want(ctx context.Context, want int, query string, args ...any) error {
	var got int
	if err := c.conn.QueryRow(ctx, query, args...).Scan(&got); err != nil {
		return fmt.Errorf("%s: %w", query, err)
	}
	if got != want {
		return fmt.Errorf("%s: got %d, want %d", query, got, want)
	}
	return nil
}
