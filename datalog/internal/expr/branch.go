package expr

import (
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// undecided tracks the rows for which a conditional expression has no result yet, so that each operand is evaluated
// only where it is needed.
type undecided struct {
	rows   []int32 // in the frame
	places []int32 // in the result
}

func (u *undecided) start(rows []int32) {
	u.rows, u.places = append(u.rows[:0], rows...), append(u.places[:0], vec.FirstRows(len(rows))...)
}

// keep moves entry from down to entry to.
func (u *undecided) keep(to, from int) { u.rows[to], u.places[to] = u.rows[from], u.places[from] }

func (u *undecided) cut(n int) { u.rows, u.places = u.rows[:n], u.places[:n] }

// merge assembles a result from several operands.
type merge struct {
	undecided
	out vec.Vector
}

func (m *merge) start(rows []int32) {
	m.undecided.start(rows)
	m.out.Resize(len(rows))
}

func (m *merge) place(places []int32, values *vec.Vector) {
	if !values.HasNulls() && m.out.Type.IsWord() {
		for i, place := range places {
			m.out.Words[place] = values.Words[i]
		}
		return
	}
	for i, place := range places {
		if values.Const && i > 0 && !values.IsNull(0) {
			m.out.Words[place] = m.out.Words[places[0]]
		} else {
			m.out.Set(int(place), values.Value(i))
		}
	}
}

type choice struct {
	merge
	when      []Test
	then      []Value
	otherwise Value
	taken     []int32
}

func (c Compiler) choice(e *ir.Case) Value {
	compiled := &choice{merge: merge{out: vec.Vector{Type: e.Type()}}, otherwise: c.Value(e.Else)}
	for _, b := range e.Branches {
		compiled.when, compiled.then = append(compiled.when, c.Test(b.When)), append(compiled.then, c.Value(b.Then))
	}
	return compiled
}

func (c *choice) Eval(frame *vec.Batch, rows []int32) (*vec.Vector, error) {
	c.start(rows)
	for b, when := range c.when {
		chosen, err := when.Select(frame, c.rows)
		if err != nil {
			return nil, err
		}
		if len(chosen) == 0 {
			continue
		}
		values, err := c.then[b].Eval(frame, chosen)
		if err != nil {
			return nil, err
		}
		if len(chosen) == len(c.rows) {
			c.place(c.places, values)
			return &c.out, nil
		}
		c.taken = c.taken[:0]
		left := 0
		for i, row := range c.rows {
			if len(c.taken) < len(chosen) && chosen[len(c.taken)] == row {
				c.taken = append(c.taken, c.places[i])
			} else {
				c.keep(left, i)
				left++
			}
		}
		c.cut(left)
		c.place(c.taken, values)
	}
	values, err := c.otherwise.Eval(frame, c.rows)
	if err != nil {
		return nil, err
	}
	c.place(c.places, values)
	return &c.out, nil
}

type coalesce struct {
	merge
	args []Value
}

func (c *coalesce) Eval(frame *vec.Batch, rows []int32) (*vec.Vector, error) {
	c.start(rows)
	for a, arg := range c.args {
		values, err := arg.Eval(frame, c.rows)
		if err != nil {
			return nil, err
		}
		if !values.HasNulls() && a == 0 {
			return values, nil
		}
		left := 0
		for i, place := range c.places {
			if values.IsNull(i) {
				c.keep(left, i)
				left++
			} else {
				c.out.Set(int(place), values.Value(i))
			}
		}
		if c.cut(left); left == 0 {
			break
		}
	}
	for _, place := range c.places {
		c.out.SetNull(int(place))
	}
	return &c.out, nil
}

type logic struct {
	undecided
	or   bool
	args []Value
	out  vec.Vector
}

func (l *logic) Eval(frame *vec.Batch, rows []int32) (*vec.Vector, error) {
	l.start(rows)
	l.out.Repeat(types.BoolValue(!l.or), len(rows))
	l.out.Const = false
	decisive := types.BoolValue(l.or)
	for _, arg := range l.args {
		values, err := arg.Eval(frame, l.rows)
		if err != nil {
			return nil, err
		}
		left := 0
		for i, place := range l.places {
			if values.IsNull(i) {
				l.out.SetNull(int(place))
			} else if values.Words[i] == decisive.Word {
				l.out.Set(int(place), decisive)
				continue
			}
			l.keep(left, i)
			left++
		}
		if l.cut(left); left == 0 {
			break
		}
	}
	return &l.out, nil
}

type not struct {
	arg Value
	out vec.Vector
}

func (n *not) Eval(frame *vec.Batch, rows []int32) (*vec.Vector, error) {
	values, err := n.arg.Eval(frame, rows)
	if err != nil {
		return nil, err
	}
	for i := range n.out.Resize(len(rows)) {
		n.out.Words[i] = values.Words[i] ^ 1
	}
	copyNulls(&n.out, values)
	return &n.out, nil
}

func copyNulls(out, from *vec.Vector) {
	for i, null := range from.Nulls {
		if null {
			out.SetNull(i)
		}
	}
}

type isNull struct {
	arg     Value
	negated bool
	out     vec.Vector
}

func (t *isNull) Eval(frame *vec.Batch, rows []int32) (*vec.Vector, error) {
	values, err := t.arg.Eval(frame, rows)
	if err != nil {
		return nil, err
	}
	for i := range t.out.Resize(len(rows)) {
		t.out.Words[i] = types.BoolWord(values.IsNull(i) != t.negated)
	}
	return &t.out, nil
}
