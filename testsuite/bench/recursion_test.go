//go:build unix

package bench

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/dealdb/dealdb/internal/testenv"
)

// workload is one question, whose answer is one number.
type workload struct {
	name   string
	tables map[string]string // to the names of inputs
	// deal defines result(N), and may be empty.
	deal, sql string
	// The best form that we know for each peer, if that is not sql.
	duckDB, postgres string
	// writes says that the result goes to a Parquet file instead.
	writes bool
}

// never marks a peer that has no form of a workload that ends, or that fits the machine.
const never = "never"

func (w workload) on(name, arc string) workload {
	w.name, w.tables = name, map[string]string{"arc": arc}
	return w
}

func (w workload) withoutPeers() workload {
	w.duckDB, w.postgres = never, never
	return w
}

// slowerOf times dealdb in both languages, as whole processes that read the CSV files.
func (w workload) slowerOf(b *testing.B, flags ...string) (deal, sql, slower timing) {
	command := append([]string{testenv.Binary(b), "run"}, flags...)
	for table, name := range w.tables {
		command = append(command, "--table", table+"="+input(b, name))
	}
	if w.writes {
		command = append(command, "--out", filepath.Join(b.TempDir(), "out.parquet"))
	}
	if w.deal != "" {
		deal = job{command: append(slices.Clip(command), "-c", w.deal+" ?- result(N).")}.measure(b)
	}
	sql = job{command: append(command, "-c", w.sql)}.measure(b)
	return deal, sql, timing{seconds: max(deal.seconds, sql.seconds), megabytes: max(deal.megabytes, sql.megabytes)}
}

func (w workload) onDuckDB(b *testing.B) timing {
	sql := cmp.Or(w.duckDB, w.sql)
	if sql == never {
		return timing{}
	}
	if w.writes {
		sql = fmt.Sprintf("COPY (%s) TO '%s'", sql, filepath.Join(b.TempDir(), "out.parquet"))
	}
	for table, name := range w.tables {
		sql = fmt.Sprintf("CREATE TABLE %s AS FROM '%s'; %s", table, input(b, name), sql)
	}
	return duckDB(sql).measure(b)
}

// postgres times the query alone, on tables that are loaded and indexed.
type postgres struct {
	port   int
	loaded map[string]bool
}

func (p postgres) load(b *testing.B, name string) {
	if !p.loaded[name] {
		columns := map[bool]string{false: "src bigint, dst bigint", true: "src bigint, dst bigint, w bigint"}[graphs[name].weighted]
		psql(b, p.port, fmt.Sprintf("CREATE UNLOGGED TABLE %[1]s (%[2]s);\n\\copy %[1]s FROM '%[3]s' CSV HEADER\n"+
			"SET maintenance_work_mem = '1GB'; CREATE INDEX ON %[1]s (src, dst); VACUUM ANALYZE %[1]s;", name, columns, input(b, name))).once(b)
		p.loaded[name] = true
	}
}

func (p postgres) run(b *testing.B, w workload) timing {
	sql := cmp.Or(w.postgres, w.sql)
	if p.port == 0 || sql == never {
		return timing{}
	}
	script := fmt.Sprintf("SET work_mem = '8GB'; SET statement_timeout = %d;", peerTimeout.Milliseconds())
	for _, table := range slices.Sorted(maps.Keys(w.tables)) {
		p.load(b, w.tables[table])
		script += fmt.Sprintf("CREATE TEMP VIEW %s AS TABLE %s;", table, w.tables[table])
	}
	query := psql(b, p.port, script+fmt.Sprintf("\nSELECT (%s), extract(epoch FROM clock_timestamp() - now());", sql))
	query.timesItself = true
	result := query.measure(b)
	result.megabytes = 0 // which is the client's
	return result
}

func compare(b *testing.B, workloads []workload, pg postgres) {
	printHeader("workload", "DeAL", "SQL", "DuckDB", "PostgreSQL", "lead", "MB", "DuckDB MB")
	withDuckDB := hasDuckDB()
	var leads []float64
	for _, w := range workloads {
		if !isChosen(w.name) {
			continue
		}
		deal, sql, ours := w.slowerOf(b)
		var duck timing
		if withDuckDB {
			duck = w.onDuckDB(b)
		}
		peer, lead := pg.run(b, w), "-"
		if !w.writes {
			agree(b, w.name, deal, sql, duck, peer)
		}
		if peers := slices.DeleteFunc([]timing{duck, peer}, func(t timing) bool { return t.seconds == 0 }); len(peers) > 0 {
			best := slices.MinFunc(peers, func(x, y timing) int { return cmp.Compare(x.seconds, y.seconds) })
			leads = append(leads, best.seconds/ours.seconds)
			lead = fmt.Sprintf("%s%.1f", map[bool]string{true: "over "}[best.timedOut], leads[len(leads)-1])
		}
		printRow(w.name, deal, sql, duck, peer, lead, ours.memory(), duck.memory())
	}
	fmt.Printf("\nGeometric mean of the leads: %.1f\n", geometricMean(leads))
}

func BenchmarkRecursion(b *testing.B) {
	compare(b, standard, postgres{postgresPort(b), map[string]bool{}})
}

func BenchmarkVariations(b *testing.B) { compare(b, variations, postgres{}) }

// BenchmarkThreads gives the serial fraction that would explain each speed-up by Amdahl's law (Karp and Flatt's
// measure). It counts contention for memory as serial too, so it is an upper bound.
func BenchmarkThreads(b *testing.B) {
	cores := float64(runtime.GOMAXPROCS(0))
	printHeader("workload", "1 thread", fmt.Sprint(cores, " threads"), "speed-up", "serial fraction")
	for _, w := range standard {
		if !isChosen(w.name) || cores == 1 {
			continue
		}
		w.deal = ""
		if _, _, one := w.slowerOf(b, "--threads", "1"); one.seconds > 1 {
			_, _, all := w.slowerOf(b)
			speedUp := one.seconds / all.seconds
			printRow(w.name, one, all, fmt.Sprintf("%.2f", speedUp), fmt.Sprintf("%.2f", (cores/speedUp-1)/(cores-1)))
		}
	}
}
