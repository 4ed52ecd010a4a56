// Package sparksql translates rules of the IR to Spark SQL, or says why it cannot do so with the same meaning.
//
// No name of the user's reaches the SQL: a relation's columns are c0, c1 and so on, and its name is the caller's.
//
// Spark moves expressions freely, so one that failed could fail for a row that the rule rejects. Every expression is
// therefore written so that it cannot fail, beside a second one, its fault, which is null or the number of the error
// that dealdb would raise. A rule raises the faults of its matches in a last step that Spark may not move.
package sparksql

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/types"
)

// Settings are those under which the SQL has its meaning, whatever the server's defaults.
func Settings() map[string]string {
	return map[string]string{
		"spark.sql.ansi.enabled":                     "true",
		"spark.sql.caseSensitive":                    "true",
		"spark.sql.session.timeZone":                 "UTC",
		"spark.sql.variable.substitute":              "false",
		"spark.sql.parser.escapedStringLiterals":     "false",
		"spark.sql.files.ignoreCorruptFiles":         "false",
		"spark.sql.files.ignoreMissingFiles":         "false",
		"spark.sql.parquet.compression.codec":        "snappy",
		"spark.sql.parquet.datetimeRebaseModeInRead": "CORRECTED",
		"spark.sql.parquet.int96RebaseModeInRead":    "CORRECTED",
		// Inferred constraints survive a checkpoint, and would grow with every round.
		"spark.sql.constraintPropagation.enabled": "false",
	}
}

// Carrier returns the type that holds t's values on Spark, unchanged. Types that are alike have one carrier. Dates and
// times are their words, so that infinity and far years survive; what Spark has no match for is its bytes.
func Carrier(t types.Type) types.Type {
	switch {
	case t == types.Bool:
		return t
	case t.IsFloat():
		return types.Float8
	case t.IsWord():
		return types.Int8
	case isString(t):
		return types.Text
	}
	return types.Bytea
}

func isString(t types.Type) bool { return types.Alike(t, types.Text) }

// TypeName returns Spark's name for the carrier of t.
func TypeName(t types.Type) string {
	return map[types.Type]string{
		types.Bool: "BOOLEAN", types.Float8: "DOUBLE", types.Int8: "BIGINT", types.Text: "STRING", types.Bytea: "BINARY",
	}[Carrier(t)]
}

// refusal says what has no translation.
type refusal string

func (r refusal) Error() string { return string(r) }

func refuse(format string, args ...any) { panic(refusal(fmt.Sprintf(format, args...))) }

// catch, when deferred, turns a refusal into an error.
func catch(err *error) {
	switch cause := recover().(type) {
	case nil:
	case refusal:
		*err = cause
	default:
		panic(cause)
	}
}

func needEquality(t types.Type) {
	if !t.IsCanonical() && !t.IsFloat() {
		refuse("equality of %s", t.Base())
	}
}

func needOrder(t types.Type) {
	if Carrier(t) == types.Bytea && t != types.Bytea && t != types.UUID {
		refuse("the order of %s", t.Base())
	}
}

// Column returns the name of a relation's column.
func Column(position int) string { return "c" + strconv.Itoa(position) }

// Unit is the one column of a relation that has no others, since Spark's need one.
const Unit = "unit"

// Columns returns a select list of the columns at some positions.
func Columns(positions []int) string { return selectList(mapped(positions, Column)) }

func selectList(items []string) string {
	if len(items) == 0 {
		return "true AS " + Unit
	}
	return strings.Join(items, ", ")
}

// Quote returns a string literal.
func Quote(text string) string {
	var quoted strings.Builder
	for _, r := range text {
		switch {
		case r == '\'' || r == '\\':
			quoted.WriteString(`\` + string(r))
		case r < ' ' || r == '$': // ${name} would be a variable, under other settings than ours
			fmt.Fprintf(&quoted, `\u%04x`, r)
		default:
			quoted.WriteRune(r)
		}
	}
	return "'" + quoted.String() + "'"
}

func literal(t types.Type, v types.Value) string {
	switch carrier := Carrier(t); {
	case v.Null:
		return "CAST(NULL AS " + TypeName(t) + ")"
	case carrier == types.Bool:
		return strconv.FormatBool(v.IsTrue())
	case carrier == types.Int8:
		return integer(v.Word)
	case carrier == types.Float8:
		return "CAST('" + strings.Replace(strconv.FormatFloat(v.Float(), 'g', -1, 64), "Inf", "Infinity", 1) + "' AS DOUBLE)"
	case carrier == types.Text && utf8.Valid(v.Bytes):
		return Quote(string(v.Bytes))
	}
	return fmt.Sprintf("CAST(X'%X' AS %s)", v.Bytes, TypeName(t))
}

func integer(n int64) string {
	if n < 0 {
		return fmt.Sprintf("(%dL)", n)
	}
	return fmt.Sprintf("%dL", n)
}

// FromParquet returns the expression that turns a column of a user's Parquet file into its carrier, if Spark reads the
// values that dealdb does. In a file, infinity is the greatest value of a date or timestamp, and -infinity its negative.
func FromParquet(column string, t types.Type) (sql string, ok bool) {
	withInfinity := func(word string, greatest int64) string {
		return fmt.Sprintf("CASE %s WHEN %s THEN %s WHEN %s THEN %s ELSE %[1]s END",
			word, integer(greatest), integer(types.Infinity), integer(-greatest), integer(types.NegInfinity))
	}
	switch t = t.Base(); {
	case t == types.Date:
		return withInfinity("CAST(unix_date("+column+") AS BIGINT)", 1<<31-1), true
	case t == types.Timestamp || t == types.Timestamptz:
		return withInfinity("unix_micros(CAST("+column+" AS TIMESTAMP))", types.Infinity), true
	case t == types.Bool || t.IsInteger() || t.IsFloat() || t == types.Text || t == types.Varchar || t == types.Bytea:
		return "CAST(" + column + " AS " + TypeName(t) + ")", true
	}
	return "", false
}

// ToParquet returns the expression that gives a column the Parquet type that dealdb would write, if Spark can.
func ToParquet(column string, t types.Type) (sql string, ok bool) {
	name, ok := map[types.Type]string{
		types.Bool: "BOOLEAN", types.Int2: "SMALLINT", types.Int4: "INT", types.Int8: "BIGINT",
		types.Float4: "FLOAT", types.Float8: "DOUBLE", types.Text: "STRING", types.Bytea: "BINARY",
	}[t]
	return "CAST(" + column + " AS " + name + ")", ok
}

// QuoteName returns a name as an identifier.
func QuoteName(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

func mapped[T, U any](items []T, f func(T) U) []U {
	results := make([]U, len(items))
	for i, item := range items {
		results[i] = f(item)
	}
	return results
}

// UpTo returns the positions below n.
func UpTo(n int) []int {
	positions := make([]int, n)
	for i := range positions {
		positions[i] = i
	}
	return positions
}
