package clients

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/dealdb/dealdb/internal/testenv"
)

func TestBrowsingFollowsTheFolder(t *testing.T) {
	dir := routes(t)
	writeFile(t, dir, "broken.parquet", "this is no Parquet file")
	conn := connect(t, serve(t, dir).port)
	const (
		tables  = "SELECT relname FROM pg_class WHERE relnamespace = 'public'::regnamespace ORDER BY 1"
		columns = `SELECT table_name, string_agg(column_name, ',' ORDER BY ordinal_position)
			FROM information_schema.columns WHERE table_schema = 'public' GROUP BY 1 ORDER BY 1`
	)
	expect(t, conn, tables, "[[arc] [broken]]")
	expect(t, conn, columns, "[[arc src,dst,cost]]")
	expect(t, conn, "SELECT * FROM broken", "XX001")
	expect(t, conn, "SELECT pg_table_size('broken')", "[[23]]")

	writeFile(t, dir, "Cities.csv", "name,people\nOslo,700000\n")
	check(t, os.Rename(writeFile(t, t.TempDir(), "arc.csv", "a,b\n1,2\n"), filepath.Join(dir, "arc.csv")))
	check(t, os.Remove(filepath.Join(dir, "broken.parquet")))
	expect(t, conn, tables, "[[arc] [cities]]")
	expect(t, conn, columns, "[[arc a,b] [cities name,people]]")
}

func TestReadOnly(t *testing.T) {
	dir := routes(t)
	writer := serve(t, dir)
	execute(t, connect(t, writer.port), "CREATE TABLE kept AS SELECT 1 AS n")
	_, err := writer.stop()
	check(t, err)

	conn := connect(t, serve(t, dir, "--read-only").port)
	for _, statement := range []string{
		"INSERT INTO kept VALUES (2)", "UPDATE kept SET n = 2", "DELETE FROM kept", "TRUNCATE kept", "DROP TABLE kept",
		"CREATE TABLE t (n int)", "CREATE VIEW v AS SELECT 1", "CREATE SCHEMA s", "COPY kept FROM 'arc.csv'",
		"COPY kept TO 'out.csv'", "BEGIN READ WRITE", "SET default_transaction_read_only = off",
	} {
		expect(t, conn, statement, "25006")
		execute(t, conn, "ROLLBACK")
	}
	expect(t, conn, "SELECT n, has_table_privilege('kept', 'insert') FROM kept", "[[1 false]]")
}

func TestNoFileOutsideTheFolderIsReached(t *testing.T) {
	outside := t.TempDir()
	secret, dir := writeFile(t, outside, "secret.csv", "n\n1\n"), filepath.Join(outside, "served")
	check(t, os.Mkdir(dir, 0o700))
	check(t, os.Symlink(secret, filepath.Join(dir, "link.csv")))
	check(t, os.Symlink(outside, filepath.Join(dir, "up")))
	conn := connect(t, serve(t, dir).port)
	execute(t, conn, "CREATE TABLE t (n int)")
	for _, path := range []string{secret, "../secret.csv", "link.csv", "up/secret.csv"} {
		expect(t, conn, "SELECT * FROM read_csv('"+path+"')", "42501")
		expect(t, conn, "COPY t FROM '"+path+"' (HEADER)", "42501")
		expect(t, conn, "COPY t TO '"+path+"'", "42501")
	}
	for _, glob := range []string{"../*.csv", "*/secret.csv", "l*.csv"} {
		expect(t, conn, "SELECT * FROM read_csv('"+glob+"')", "42501")
	}
	expect(t, conn, "SELECT column_name FROM information_schema.columns WHERE table_name IN ('link', 'up')", "[]")
}

func writeCertificate(t *testing.T) (certificatePath, keyPath string) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	template.Subject.CommonName = "test"
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	check(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	check(t, err)
	write := func(kind string, der []byte) string {
		return writeFile(t, t.TempDir(), "file.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	return write("CERTIFICATE", certificate), write("PRIVATE KEY", private)
}

func TestPsqlLogsInOverTLS(t *testing.T) {
	certificate, key := writeCertificate(t)
	s := serve(t, "--password-file", writeFile(t, t.TempDir(), "password", "open-sesame\n"),
		"--tls-cert", certificate, "--tls-key", key)
	target := url(s.port) + "?sslmode=verify-full&channel_binding=require&sslrootcert=" + certificate
	if got := run(t, testenv.Program(t, "psql"), "-XAtc", "SELECT 1", target+"&password=open-sesame"); got != "1\n" {
		t.Error(got)
	}
}

func TestPasswordFromTheEnvironment(t *testing.T) {
	t.Setenv("DEALDB_PASSWORD", "open-sesame")
	s := serve(t)
	if _, err := pgx.Connect(t.Context(), url(s.port)+"?password=shut-sesame"); codeOf(err) != "28P01" {
		t.Errorf("a wrong password gave %v", err)
	}
	conn, err := pgx.Connect(t.Context(), url(s.port)+"?password=open-sesame")
	check(t, err)
	check(t, conn.Close(t.Context()))
	if log, _ := s.stop(); strings.Contains(log, "sesame") {
		t.Errorf("a password is in the log:\n%s", log)
	}
}

func TestBadFlagsAreRefusedAtStart(t *testing.T) {
	for want, args := range map[string][]string{
		"is empty":          {"--password-file", writeFile(t, t.TempDir(), "password", "\n")},
		"--tls-key":         {"--tls-cert", "certificate.pem"},
		"--max-connections": {"--max-connections", "0"},
	} {
		args = append([]string{"serve", "--listen", "127.0.0.1:0"}, args...)
		output, err := exec.CommandContext(t.Context(), testenv.Binary(t), args...).CombinedOutput()
		if err == nil || !strings.Contains(string(output), want) {
			t.Errorf("%v: %v: %s", args, err, output)
		}
	}
}

func TestSIGTERMKeepsWhatWasCommitted(t *testing.T) {
	dir := t.TempDir()
	s := serve(t, dir)
	conn := connect(t, s.port)
	execute(t, conn, "CREATE TABLE t AS SELECT 1 AS n")
	execute(t, conn, "BEGIN; INSERT INTO t VALUES (2)")
	_, err := s.stop()
	check(t, err)
	if _, err := conn.PgConn().ReceiveMessage(t.Context()); codeOf(err) != "57P01" {
		t.Errorf("the client was told %v", err)
	}
	expect(t, connect(t, serve(t, dir).port), "SELECT n FROM t", "[[1]]")
}
