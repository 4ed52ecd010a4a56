// Package testserver serves a database on loopback for the length of a test.
package testserver

import (
	"context"
	"fmt"
	"net"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/pgwire"
)

// Start serves a database from the test's own process, and returns the port.
func Start(t testing.TB, config database.Config) int {
	t.Helper()
	config.Confined = true
	db, err := database.Open(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	server, err := pgwire.Listen("127.0.0.1:0", pgwire.Config{})
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		server.Serve(ctx, db)
	}()
	t.Cleanup(func() {
		stop()
		<-stopped
	})
	return server.Addr().(*net.TCPAddr).Port
}

// Connect opens a connection to a loopback port until the test ends.
func Connect(t testing.TB, port int, databaseName string) *pgconn.PgConn {
	t.Helper()
	url := fmt.Sprintf("postgres://postgres@127.0.0.1:%d/%s?sslmode=disable", port, databaseName)
	conn, err := pgconn.Connect(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}
