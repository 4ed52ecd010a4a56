package database

import (
	"fmt"
	"sync"
	"testing"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

func TestConcurrentWritersLoseNothing(t *testing.T) {
	const writers, rounds = 8, 15
	db := open(t, Config{Dir: t.TempDir()})
	admin := connect(t, db)
	admin.do(`CREATE TABLE counter (k int PRIMARY KEY, n int); INSERT INTO counter VALUES (0, 0);
		CREATE TABLE log (id serial PRIMARY KEY)`)
	var running sync.WaitGroup
	for range writers {
		c := connect(t, db)
		running.Go(func() {
			for range rounds {
				for _, text := range []string{
					`UPDATE counter SET n = n + 1 WHERE k = 0; INSERT INTO log DEFAULT VALUES`,
					`INSERT INTO counter VALUES (1, 1) ON CONFLICT (k) DO UPDATE SET n = counter.n + 1`,
					`SELECT n - (SELECT count(*) FROM log) FROM counter WHERE k = 0`,
				} {
					if err := c.try(text); err != nil {
						t.Errorf("%s: %v", text, err)
						return
					}
				}
				wantEqual(t, c.rows[0], "0") // a reader sees both halves of a message, or neither
			}
		})
	}
	running.Wait()
	admin.gives(`SELECT n FROM counter UNION ALL SELECT max(id) FROM log`, fmt.Sprintf("%[1]d %[1]d %[1]d", writers*rounds))
}

func twoClients(t *testing.T) (a, b *client) {
	db := open(t, Config{})
	a, b = connect(t, db), connect(t, db)
	a.do(`CREATE TABLE t (n int); INSERT INTO t VALUES (1)`)
	return a, b
}

func TestReadCommittedSeesEachCommit(t *testing.T) {
	a, b := twoClients(t)
	a.gives(`BEGIN; SELECT n FROM t`, "1")
	b.do(`BEGIN; UPDATE t SET n = 2`)
	a.gives(`SELECT n FROM t`, "1")
	waiting := a.inBackground(`UPDATE t SET n = n * 10`)
	b.do(`COMMIT`)
	wantEqual(t, <-waiting, nil)
	a.gives(`COMMIT; SELECT n FROM t`, "20")
}

func TestRepeatableReadKeepsItsSnapshot(t *testing.T) {
	a, b := twoClients(t)
	a.do(`BEGIN ISOLATION LEVEL REPEATABLE READ`)
	b.do(`UPDATE t SET n = 2`)
	a.gives(`SELECT n FROM t`, "2") // the first query fixes it, and not BEGIN
	b.do(`UPDATE t SET n = 3`)
	a.gives(`SELECT n FROM t`, "2")
	a.fails(`UPDATE t SET n = 20`, sqlerr.SerializationFailure)
	a.gives(`ROLLBACK; SELECT n FROM t`, "3")
}

func TestWaitingForTheWriter(t *testing.T) {
	a, b := twoClients(t)
	a.do(`BEGIN; SELECT * FROM t FOR UPDATE`)
	b.do(`SET lock_timeout = 10; CREATE TEMP TABLE own AS SELECT * FROM t; UPDATE own SET n = 5; EXPLAIN DELETE FROM t`)
	b.fails(`DELETE FROM t`, "55P03")
	a.fails(`SELECT 1 / 0`, sqlerr.DivisionByZero)
	b.do(`RESET lock_timeout; DELETE FROM t`) // a failed block holds nothing
	wantEqual(t, a.Status(), Failed)
}

func TestCancel(t *testing.T) {
	a, b := twoClients(t)
	pid, secret := a.Key()
	running := a.inBackground(endless)
	a.db.Cancel(pid, secret+1)
	b.gives(fmt.Sprintf(`SELECT state, query = $$%s$$ FROM pg_stat_activity WHERE pid = %d`, endless, pid), "active|t")
	a.db.Cancel(pid, secret)
	wantCode(t, <-running, sqlerr.QueryCanceled)

	a.db.Cancel(pid, secret) // with nothing running, it must not reach the next statement
	a.gives(`SELECT 1`, "1")

	a.do(`BEGIN; DECLARE c CURSOR FOR ` + endless)
	running = a.inBackground(`FETCH c`)
	b.gives(fmt.Sprintf(`SELECT pg_cancel_backend(%d), pg_cancel_backend(0)`, pid), "t|f")
	wantCode(t, <-running, sqlerr.QueryCanceled)
}

func TestTerminateRollsBack(t *testing.T) {
	a, b := twoClients(t)
	a.do(`BEGIN; DELETE FROM t`)
	b.gives(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE state = 'idle in transaction'`, "t")
	b.gives(`UPDATE t SET n = 2 RETURNING n`, "2")
	a.fails(`COMMIT`, sqlerr.AdminShutdown)
}

func TestIdleInTransactionTimeout(t *testing.T) {
	a, b := twoClients(t)
	a.do(`SET idle_in_transaction_session_timeout = 10; BEGIN; DELETE FROM t`)
	b.gives(`UPDATE t SET n = 2 RETURNING n`, "2")
	a.fails(`COMMIT`, "25P03")
}

func TestCloseStopsStatements(t *testing.T) {
	a, b := twoClients(t)
	b.do(`BEGIN; DELETE FROM t`)
	running := a.inBackground(endless)
	wantEqual(t, a.db.Close(), nil)
	wantCode(t, <-running, sqlerr.AdminShutdown)
	_, err := a.db.Connect(Client{})
	wantCode(t, err, "08003")
}
