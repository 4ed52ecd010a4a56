package testsuite

import (
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/testenv"
	"github.com/dealdb/dealdb/testsuite/internal/casefile"
	"github.com/dealdb/dealdb/testsuite/internal/testserver"
)

func TestCases(t *testing.T) {
	casefile.RunAll(t, "cases", func(t *testing.T) *pgconn.PgConn {
		return testserver.Connect(t, testserver.Start(t, database.Config{Dir: t.TempDir()}), "postgres")
	})
}

// The cases in sql/ claim to be PostgreSQL's behaviour.
func TestPostgresAgrees(t *testing.T) {
	port, databases := testenv.Postgres(t), 0
	admin := testserver.Connect(t, port, "postgres")
	casefile.RunAll(t, "cases/sql", func(t *testing.T) *pgconn.PgConn {
		databases++
		name := fmt.Sprint("cases", databases)
		if err := admin.Exec(t.Context(), "CREATE DATABASE "+name).Close(); err != nil {
			t.Fatal(err)
		}
		return testserver.Connect(t, port, name)
	})
}
