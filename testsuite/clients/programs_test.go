package clients

import (
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/testenv"
)

// routes is a folder with one file, whose network has a cycle.
func routes(t testing.TB) string {
	dir := t.TempDir()
	writeFile(t, dir, "arc.csv", "src,dst,cost\n1,2,5\n2,3,1\n1,3,9\n3,1,2\n")
	return dir
}

func psql(t testing.TB, port int, args ...string) string {
	return run(t, testenv.Program(t, "psql"), append([]string{"-X", "-d", url(port)}, args...)...)
}

func TestPsqlPrintsWhatItDoesForPostgreSQL(t *testing.T) {
	script := []string{"--echo-all", "--no-align", "-v", "VERBOSITY=sqlstate", "-f", "testdata/like_postgres.sql"}
	want := strings.Split(psql(t, testenv.Postgres(t), script...), "\n")
	got := strings.Split(psql(t, serve(t).port, script...), "\n")
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("after\n%s\n got %s\nwant %s", strings.Join(want[max(0, i-8):i], "\n"), got[i], want[i])
		}
	}
	if len(got) != len(want) {
		t.Errorf("%d lines, want %d", len(got), len(want))
	}
}

func TestPsqlRunsDeAL(t *testing.T) {
	got := psql(t, serve(t, routes(t)).port, "-qAt",
		"-c", "dist(1, 0). dist(Y, min<D>) <- dist(X, D1), arc(X, Y, C), D = D1 + C.",
		"-c", "?- dist(3, Cost).", "-c", "SELECT count(*) FROM dist")
	if got != "6\n3\n" {
		t.Error(got)
	}
}

// Each of these commands is a different query of the catalog.
func TestPsqlListsEveryKindOfObject(t *testing.T) {
	args := []string{"-v", "ON_ERROR_STOP=1"}
	for command := range strings.FieldsSeq(`dS+ dtS+ dvS+ diS+ dm ds dE dn+ l+ du+ dg dx db+ dA dfS+ daS doS dT dTS dD dp
		ddp dd dy dL dO dc dC des deu dew det dF dFd dFp dFt dAc dAf dAp dP dRp dRs dX drds dl dconfig`) {
		args = append(args, "-c", `\`+command)
	}
	got := psql(t, serve(t, routes(t)).port, args...)
	for _, want := range []string{"arc", "pg_class", "generate_series", "string_agg", "timestamp with time zone"} {
		if !strings.Contains(got, want) {
			t.Errorf("nothing lists %s", want)
		}
	}
}

func TestJDBC(t *testing.T) {
	const driver = "/usr/share/java/postgresql.jar"
	java := testenv.Program(t, "java")
	if _, err := os.Stat(driver); err != nil {
		testenv.Missing(t, driver)
	}
	port := strconv.Itoa(serve(t, routes(t)).port)
	run(t, java, "-XX:TieredStopAtLevel=1", "-cp", driver, "testdata/JdbcTest.java", port)
}

func TestPsycopg(t *testing.T) {
	run(t, testenv.Python(t, "psycopg"), "testdata/psycopg_test.py", url(serve(t, routes(t)).port))
}
