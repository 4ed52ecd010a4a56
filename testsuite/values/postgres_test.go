package values

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/testenv"
	"github.com/dealdb/dealdb/internal/types"
)

var record = flag.Bool("record", false, "rewrite "+recordFile+" with a sample of PostgreSQL's answers")

const recordFile = "testdata/recorded.jsonl"

type recorded struct {
	call
	Answer string
}

// TestRecordedAnswers needs no PostgreSQL.
func TestRecordedAnswers(t *testing.T) {
	text, err := os.ReadFile(recordFile)
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(text) {
		var r recorded
		if err := json.Unmarshal(line, &r); err != nil {
			t.Fatal(err)
		}
		if got := r.answer(r.env(t)); got != r.Answer {
			t.Errorf("%s in %s\n got %s\nwant %s", r.sql(), r.Zone, got, r.Answer)
		}
	}
}

const answerFunction = `
create function answer(expression text) returns text language plpgsql as $$
declare result text;
begin
  execute 'select case when v is null then ''NULL'' else concat(pg_typeof(v)::oid, '' '', v) end from (select '
    || expression || ') s(v)' into result;
  return result;
exception when others then
  return concat('ERROR ', sqlstate, ' ', sqlerrm);
end $$`

type postgres struct{ *pgx.Conn }

func TestAgainstPostgres(t *testing.T) {
	conn, err := pgx.Connect(t.Context(), fmt.Sprintf("host=127.0.0.1 port=%d user=postgres", testenv.Postgres(t)))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(t.Context())
	if version := conn.PgConn().ParameterStatus("server_version"); !strings.HasPrefix(version, "15.") {
		testenv.Missing(t, "PostgreSQL 15")
	}
	if _, err := conn.Exec(t.Context(), answerFunction); err != nil {
		t.Fatal(err)
	}
	p := postgres{conn}
	sweeps, pools := readSweeps(t)
	t.Run("binary forms", func(t *testing.T) { p.compareBinary(t, pools) })
	t.Run("which casts exist", p.compareCasts)
	t.Run("sweeps", func(t *testing.T) { p.compareSweeps(t, append(sweeps, randomSweeps()...)) })
}

func (p postgres) answers(t *testing.T, calls sweep) (answers []string) {
	var expressions []string
	for _, c := range calls {
		expressions = append(expressions, c.sql())
	}
	_, err := p.Exec(t.Context(), "select set_config('timezone', $1, false)", calls[0].Zone)
	if err == nil {
		err = p.QueryRow(t.Context(), "select array(select answer(e) from unnest($1::text[]) e)", expressions).Scan(&answers)
	}
	if err != nil {
		t.Fatal(err)
	}
	return answers
}

// knownDifferences maps the calls that we answer differently on purpose to our answers.
func knownDifferences(t *testing.T) map[string]string {
	text, err := os.ReadFile("testdata/differences.txt")
	if err != nil {
		t.Fatal(err)
	}
	known := map[string]string{}
	for line := range strings.SplitSeq(string(text), "\n") {
		if sql, quoted, ok := strings.Cut(line, " => "); ok {
			if known[sql], err = strconv.Unquote(quoted); err != nil {
				t.Fatal(line, err)
			}
		}
	}
	return known
}

func (p postgres) compareSweeps(t *testing.T, sweeps []sweep) {
	var sample bytes.Buffer
	known := knownDifferences(t)
	random, total := rand.New(rand.NewPCG(1, 1)), 0
	for _, calls := range sweeps {
		env, differences := calls[0].env(t), 0
		for i, want := range p.answers(t, calls) {
			if ours, ok := known[calls[i].sql()]; ok {
				if ours == want {
					t.Errorf("%s is no difference", calls[i].sql())
				}
				want = ours
			}
			if got := calls[i].answer(env); got != want {
				if differences++; differences <= 12 {
					t.Errorf("%s in %s\n got %.200q\nwant %.200q", calls[i].sql(), calls[i].Zone, got, want)
				}
			}
			if total++; random.IntN(len(calls)) < 2 && len(want) < 200 {
				line, _ := json.Marshal(recorded{calls[i], want})
				sample.Write(append(line, '\n'))
			}
		}
	}
	t.Logf("compared %d calls", total)
	if *record {
		if err := os.WriteFile(recordFile, sample.Bytes(), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

// compareBinary has PostgreSQL read each value in our binary form and send it back in both of its own.
func (p postgres) compareBinary(t *testing.T, pools map[string][]literal) {
	for _, pool := range pools {
		for _, l := range pool {
			typ := typeNamed(l.Type)
			v, err := codec.ParseText(typ, l.Text, nil)
			if err != nil {
				t.Fatalf("%v: %v", l, err)
			}
			text, ours := codec.AppendText(nil, typ, v, nil), codec.AppendBinary([]byte{}, typ, v)
			result := p.PgConn().ExecParams(t.Context(), "select $1, $1", [][]byte{ours}, []uint32{typ.OID()},
				[]int16{1}, []int16{0, 1}).Read()
			if result.Err != nil {
				t.Errorf("%v as %x: %v", l, ours, result.Err)
				continue
			}
			back, err := codec.ParseBinary(typ, result.Rows[0][1])
			if err != nil || !bytes.Equal(result.Rows[0][0], text) || !bytes.Equal(codec.AppendText(nil, typ, back, nil), text) {
				t.Errorf("%v as %x: PostgreSQL has %q, %x (%v)", l, ours, result.Rows[0][0], result.Rows[0][1], err)
			}
		}
	}
}

func (p postgres) compareCasts(t *testing.T) {
	const context = `select coalesce((select castcontext::text from pg_cast where castsource = $1 and casttarget = $2),
		(select case when t.typcategory = 'S' then 'a' when s.typcategory = 'S' then 'e' else '-' end
		 from pg_type s, pg_type t where s.oid = $1 and t.oid = $2))`
	for _, from := range types.All() {
		for _, to := range types.All() {
			if from == to || from.Array || to.Array || from == types.Unknown || to == types.Unknown {
				continue
			}
			var want string
			if err := p.QueryRow(t.Context(), context, from.OID(), to.OID()).Scan(&want); err != nil {
				t.Fatal(err)
			}
			for _, how := range []fn.Coercion{fn.Implicit, fn.Assignment, fn.Explicit} {
				if _, ok := fn.LookupCast(from, to, how); ok != (strings.Index("iae-", want) <= int(how)) {
					t.Errorf("%s to %s at level %d: %v, but PostgreSQL has %q", from, to, how, ok, want)
				}
			}
		}
	}
}

// randomSweeps tries the algorithms on values that nobody chose.
func randomSweeps() (sweeps []sweep) {
	random := rand.New(rand.NewPCG(7, 7))
	number := func(maxDigits int, signed bool) literal {
		text := make([]byte, 1+random.IntN(maxDigits))
		for i := range text {
			text[i] = "0123456789009"[random.IntN(13)]
		}
		sign := ""
		if signed && random.IntN(2) == 0 {
			sign = "-"
		}
		return literal{"numeric", fmt.Sprintf("%s%se-%d", sign, text, random.IntN(len(text)+3))}
	}
	add := func(names string, args func() []literal) {
		for name := range strings.FieldsSeq(names) {
			calls := make(sweep, 300)
			for i := range calls {
				calls[i] = call{"UTC", name, args()}
			}
			sweeps = append(sweeps, calls)
		}
	}
	add("+ - * / % div", func() []literal { return []literal{number(22, true), number(22, true)} })
	add("+ - *", func() []literal { // uniform scales, as in a table's columns
		return []literal{{"numeric(12,2)", number(9, true).Text}, {"numeric(12,4)", number(5, true).Text}}
	})
	add("sqrt ln log ::float8 ::float4", func() []literal { return []literal{number(25, false)} })
	add("log", func() []literal { return []literal{number(8, false), number(12, false)} })
	add("exp", func() []literal { return []literal{number(3, true)} })
	add("power", func() []literal { return []literal{number(4, false), number(2, true)} })
	for _, unit := range []string{"week", "month", "year"} {
		add("date_trunc extract", func() []literal {
			at := time.Unix(random.Int64N(4e9)-5e8, 0).UTC()
			return []literal{{"text", unit}, {"timestamp", at.Format(time.DateTime)}}
		})
	}
	for _, float := range []string{"float4", "float8"} {
		add("::text ::numeric", func() []literal {
			return []literal{{float, strconv.Itoa(random.IntN(1e8)>>random.IntN(24)) + "e" + strconv.Itoa(random.IntN(30)-10)}}
		})
	}
	return sweeps
}
