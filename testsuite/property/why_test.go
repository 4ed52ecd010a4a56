package property

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/testsuite/reference"
)

func TestEveryStepOfADerivationIsTrue(t *testing.T) {
	eachSeed(t, 3, func(seed uint64, fail func(string, ...any)) bool {
		g := newGenerator(seed, 2, 7)
		last := g.program()
		all := g.asking(everything(last.name, len(last.kinds))).naively()
		if all.err != nil || len(all.rows) == 0 {
			return false
		}
		// The reference evaluator finds the deepest facts last.
		fact := all.rows[g.between(len(all.rows)/2, len(all.rows)-1)]
		c := g.asking(last.name + strings.ReplaceAll(tuples(all.columns, []reference.Row{fact})[0], "null", "_"))
		s, env := threadSettings()[seed%6], newEnv(1)
		options := s.options()
		env.Task.Threads = s.threads
		program, err := c.compile(env, &options)
		tree := outcome{err: err}
		if err == nil {
			tree = s.run(env, program)
		}
		if tree.err != nil {
			if !c.agrees(tree, all) {
				fail("%s\n%s\n%s", s, c, difference(tree, all))
			}
			return false
		}
		if err := c.checkDerivation(tree.rows, last.name, all); err != nil {
			fail("%s\n%s\n%v\n%s", s, c, err,
				strings.Join(tuples(tree.columns, tree.rows[:min(40, len(tree.rows))]), "\n"))
		}
		return true
	})
}

// asking returns the case with a query added.
func (c testCase) asking(goal string) testCase {
	c.rules = append(slices.Clip(c.rules), rule{goals: []string{goal}})
	return c
}

func everything(name string, width int) string {
	args := make([]string, width)
	for i := range args {
		args[i] = fmt.Sprint("A", i)
	}
	return atom(name, args...)
}

// proofStep is one node of a derivation.
type proofStep struct {
	fact, rules string
	reasons     []string
}

// checkDerivation checks the rows of why() for one of the given facts. The last rule of c is a query.
func (c testCase) checkDerivation(rows []reference.Row, name string, facts outcome) error {
	c.rules = c.rules[:len(c.rules)-1]
	if len(rows) == 0 {
		return errors.New("a fact that holds has no derivation")
	}
	if root := string(rows[0][3].Bytes); !strings.HasPrefix(root, name+"(") || !facts.has(root) {
		return fmt.Errorf("the root %s is not a fact", root)
	}
	steps := make([]proofStep, len(rows))
	var path []int // from the root
	for i, row := range rows {
		depth := int(row[2].Word)
		if row[0].Word != int64(i+1) || depth > len(path) || row[1].Null != (i == 0) ||
			i > 0 && row[1].Word != int64(path[depth-1]+1) {
			return fmt.Errorf("row %d is not in preorder", i+1)
		}
		steps[i], path = proofStep{fact: string(row[3].Bytes), rules: string(row[4].Bytes)}, path[:depth]
		if slices.ContainsFunc(path, func(above int) bool { return steps[above].fact == steps[i].fact }) {
			return fmt.Errorf("%s rests on itself", steps[i].fact)
		}
		if i > 0 {
			parent := &steps[path[depth-1]]
			parent.reasons = append(parent.reasons, steps[i].fact)
		}
		path = append(path, i)
	}
	v := verifier{testCase: c, contents: map[string]outcome{}}
	checked := map[string]bool{}
	for _, s := range steps {
		if key := fmt.Sprint(s); !checked[key] {
			if checked[key] = true; !v.holds(s) {
				return fmt.Errorf("%s does not follow from %q by %q", s.fact, s.reasons, s.rules)
			}
		}
	}
	return nil
}

// parse reads the arguments of a fact. No text in a random database has a comma or a quote.
func parse(fact string, columns []types.Column) (row reference.Row) {
	for i, arg := range strings.Split(fact[strings.Index(fact, "(")+1:len(fact)-1], ", ") {
		value, err := codec.ParseText(columns[i].Type, strings.Trim(arg, "'"), nil)
		if arg == "null" {
			value = types.Null
		} else if err != nil {
			panic(err)
		}
		row = append(row, value)
	}
	return row
}

func (o outcome) has(fact string) bool {
	return slices.ContainsFunc(o.rows, func(row reference.Row) bool {
		return sameRow(o.columns, row, parse(fact, o.columns))
	})
}

func nameOf(atom string) string { return atom[:strings.Index(atom, "(")] }

// verifier checks steps with the reference evaluator.
type verifier struct {
	testCase
	contents map[string]outcome
}

func (v verifier) relation(name string) outcome {
	if stored := v.data[name]; stored != nil {
		return outcome{columns: stored.Columns(), rows: rowsOf(stored)}
	}
	if _, known := v.contents[name]; !known {
		head := v.rules[slices.IndexFunc(v.rules, func(r rule) bool { return nameOf(r.head) == name })].head
		width := 1 + strings.Count(nested.ReplaceAllString(head[len(name)+1:], ""), ",")
		v.contents[name] = v.asking(everything(name, width)).naively()
	}
	return v.contents[name]
}

var (
	nested = regexp.MustCompile(`<.*?>`)
	// positiveAtom matches the tables, and the predicates, whose names end in a number.
	positiveAtom = regexp.MustCompile(`(^|[^~\w])(arc|link|dag|slope|node|seed|[a-z]+\d+)\(`)
	// In recursion, where only this spelling is drawn, count is distinct.
	recursiveCount = regexp.MustCompile(`\bcount<X>`)
)

// holds reports whether a leaf is true, or whether rules give a fact when their atoms read nothing but its reasons.
func (v verifier) holds(s proofStep) bool {
	switch {
	case strings.HasPrefix(s.fact, "~"):
		answer := v.asking(s.fact).naively()
		return len(s.reasons) == 0 && answer.err == nil && answer.rows[0][0].IsTrue()
	case v.data[nameOf(s.fact)] != nil:
		return len(s.reasons) == 0 && s.rules == "" && v.relation(nameOf(s.fact)).has(s.fact)
	}
	name, alone := nameOf(s.fact), testCase{rules: slices.Clone(v.rules), data: maps.Clone(v.data)}
	for _, r := range v.rules {
		if nameOf(r.head) != name {
			continue
		}
		step := rule{head: "step" + recursiveCount.ReplaceAllString(r.head[len(name):], "countd<X>")}
		for _, goal := range r.goals {
			// Among the reasons alone a match could win that does not, and add to a total. So ask which ones do.
			if strings.HasPrefix(goal, "is_m") && strings.Contains(r.head, "<") {
				terms := strings.FieldsFunc(goal[len("is_min"):], func(c rune) bool {
					return strings.ContainsRune("(,)", c)
				})
				terms = slices.DeleteFunc(terms, func(term string) bool { return term == " " })
				winner := fmt.Sprintf("winner_%d(concat(%s))", len(alone.rules), strings.Join(terms, ", '|', "))
				alone.rules, step.goals = append(alone.rules, rule{winner, r.goals}), append(step.goals, winner)
				continue
			}
			for _, read := range positiveAtom.FindAllStringSubmatch(goal, -1) {
				alone.data["given_"+read[2]] = v.given(read[2], s.reasons)
			}
			if !strings.HasPrefix(goal, "sort(") && !strings.HasPrefix(goal, "limit(") {
				step.goals = append(step.goals, positiveAtom.ReplaceAllString(goal, "${1}given_$2("))
			}
		}
		// Stated facts stay, and the other rules still shape the aggregate.
		if isFact := len(r.goals) == 0 && !strings.Contains(r.head, "<"); !isFact &&
			!strings.Contains(s.rules, r.String()) {
			step.goals = append(step.goals, "1 = 0")
		}
		alone.rules = append(alone.rules, step)
	}
	return alone.asking(everything("step", len(v.relation(name).columns))).naively().has(s.fact)
}

// given returns the reasons that are facts of one relation. A stored row keeps its repeats.
func (v verifier) given(name string, reasons []string) *table.Memory {
	whole := v.relation(name)
	shown := outcome{columns: whole.columns}
	for _, reason := range reasons {
		if nameOf(reason) == name && !shown.has(reason) {
			shown.rows = append(shown.rows, parse(reason, whole.columns))
		}
	}
	if v.data[name] != nil {
		shown.rows = slices.DeleteFunc(whole.rows, func(row reference.Row) bool {
			return !shown.has(tuples(whole.columns, []reference.Row{row})[0])
		})
	}
	return table.FromRows(whole.columns, shown.rows)
}
