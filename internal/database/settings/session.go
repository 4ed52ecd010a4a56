// Package settings holds a connection's run-time settings: what SET, RESET and SHOW work on.
package settings

import (
	"maps"
	"strings"
	"sync"
	"time"

	"golang.org/x/text/encoding"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// Server is what the server's configuration decides. Threads, Memory and Timeout are both defaults and upper bounds.
type Server struct {
	Threads  int
	Memory   int64
	Timeout  time.Duration // 0 is none
	ReadOnly bool
	// Dialects and Engines list the back ends on offer, the default first.
	Dialects, Engines []string
}

// Values is an immutable state of all the settings, with those that the server acts on in parsed form.
type Values struct {
	Zone             *time.Location
	SearchPath       []string
	Encoding         encoding.Encoding // the client's; nil if it needs no conversion
	ExtraFloatDigits int
	EscapeBytea      bool
	MinMessages      string

	Timeout, LockTimeout, IdleInTransaction time.Duration

	Threads         int
	Memory          int64
	MaxRounds       int64
	AssumePreM      bool
	Dialect, Engine string

	defaults Mode
	text     map[string]string // what SHOW prints, by lower-case name
}

// Mode holds the characteristics of a transaction.
type Mode struct {
	Isolation            string
	ReadOnly, Deferrable bool
}

// KeepsSnapshot reports whether all the transaction's statements see the same data.
func (m Mode) KeepsSnapshot() bool {
	return m.Isolation == repeatableRead || m.Isolation == serializable
}

// State is a point to which a rollback returns.
type State struct {
	current *Values
	lasting *Values // current, without what SET LOCAL did
	mode    Mode
}

// Session is the settings of one connection. It is safe for concurrent use, because set_config runs on workers.
type Session struct {
	server  Server
	initial *Values

	mu      sync.Mutex
	state   State
	queried bool // the transaction has taken a snapshot, so its mode is settled
}

// Defaults returns the state in which the server's connections start.
func Defaults(server Server) (*Session, error) {
	values := &Values{text: make(map[string]string, len(definitions))}
	for _, d := range definitions {
		if d.mode != nil {
			continue
		}
		text, err := d.parse(&server, values, d.initial(&server))
		if err != nil {
			return nil, err
		}
		values.text[d.key()] = text
	}
	return &Session{server: server, initial: values, state: State{values, values, values.defaults}}, nil
}

// Start returns the session of a new connection. RESET returns to its start-up settings.
func (s *Session) Start(user string, startup map[string]string) (*Session, error) {
	values := s.initial.clone()
	values.text["session_authorization"] = user
	for name, text := range startup {
		if d := find(name); d != nil && d.mode != nil {
			name = "default_" + d.key()
		}
		if err := values.set(&s.server, name, text); err != nil {
			return nil, err
		}
	}
	return &Session{server: s.server, initial: values, state: State{values, values, values.defaults}}, nil
}

func (v *Values) clone() *Values {
	clone := *v
	clone.text = maps.Clone(v.text)
	return &clone
}

func (v *Values) set(server *Server, name, text string) (err error) {
	key := strings.ToLower(name)
	switch d := find(key); {
	case d == nil && !isCustom(key):
		return unrecognized(name)
	case d == nil:
	case d.fixed:
		return sqlerr.New(cannotChange, "parameter %q cannot be changed", d.name)
	default:
		if text, err = d.parse(server, v, text); err != nil {
			return err
		}
	}
	v.text[key] = text
	return nil
}

// isCustom reports whether a name is free for applications to keep their own values under.
func isCustom(key string) bool {
	return strings.Contains(key, ".") && !strings.HasPrefix(key, "dealdb.")
}

const cannotChange = "55P02"

func unrecognized(name string) error {
	return sqlerr.New(sqlerr.UndefinedObject, "unrecognized configuration parameter %q", name)
}

// State returns the state, for Restore.
func (s *Session) State() State {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state
}

// Values returns the current values.
func (s *Session) Values() *Values { return s.State().current }

// Mode returns the characteristics of the current transaction, or of the next.
func (s *Session) Mode() Mode { return s.State().mode }

// Restore undoes all that was set since State.
func (s *Session) Restore(state State) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.state = state
}

// Queried notes that the transaction has read data, after which its isolation level cannot change.
func (s *Session) Queried() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.queried = true
}

// EndTransaction drops the values that last only for a transaction.
func (s *Session) EndTransaction() {
	s.mu.Lock()
	defer s.mu.Unlock()
	lasting := s.state.lasting
	s.state, s.queried = State{lasting, lasting, lasting.defaults}, false
}

// SetMode gives a new transaction the characteristics of an earlier one, for AND CHAIN.
func (s *Session) SetMode(mode Mode) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.state.mode = mode
}

// Set changes a setting, for the session or, if local, until the transaction ends.
func (s *Session) Set(name, text string, local bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if d := find(name); d != nil && d.mode != nil {
		return s.setMode(d, text)
	}
	current := s.state.current.clone()
	if err := current.set(&s.server, name, text); err != nil {
		return err
	}
	switch {
	case local:
	case s.state.lasting == s.state.current:
		s.state.lasting = current
	default:
		lasting := s.state.lasting.clone()
		if err := lasting.set(&s.server, name, text); err != nil {
			return err
		}
		s.state.lasting = lasting
	}
	s.state.current = current
	return nil
}

// setMode sets one of the transaction's characteristics, by the rules of the setting that holds its default.
func (s *Session) setMode(d *definition, text string) error {
	before := s.state.mode
	scratch := Values{defaults: before}
	if _, err := find("default_"+d.name).parse(&s.server, &scratch, text); err != nil {
		return err
	}
	switch after := scratch.defaults; {
	case s.queried && after.Isolation != before.Isolation:
		return sqlerr.New(sqlerr.ActiveTransaction, "SET TRANSACTION ISOLATION LEVEL must be called before any query")
	case s.queried && before.ReadOnly && !after.ReadOnly:
		return sqlerr.New(sqlerr.ActiveTransaction, "transaction read-write mode must be set before any query")
	}
	s.state.mode = scratch.defaults
	return nil
}

// Reset gives a setting the value that it had when the connection started.
func (s *Session) Reset(name string, local bool) error {
	if d := find(name); d != nil && d.mode != nil {
		return s.Set(name, d.mode(s.Values().defaults), local)
	}
	return s.Set(name, s.initial.text[strings.ToLower(name)], local)
}

// ResetAll resets every setting but the transaction's characteristics.
func (s *Session) ResetAll() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.state.current, s.state.lasting = s.initial, s.initial
}

// Show returns a setting's name as PostgreSQL spells it, and its value.
func (s *Session) Show(name string) (spelling, value string, err error) {
	state := s.State()
	if d := find(name); d != nil {
		return d.name, state.show(d), nil
	}
	key := strings.ToLower(name)
	if text, ok := state.current.text[key]; ok {
		return key, text, nil
	}
	return "", "", unrecognized(name)
}

func (s State) show(d *definition) string {
	if d.mode != nil {
		return d.mode(s.mode)
	}
	return s.current.text[d.key()]
}

// Description is a row of SHOW ALL or pg_settings.
type Description struct {
	Name, Value, Summary string
	Type                 string // bool, integer, string or enum
	Unit                 string // of an integer, if it has one
	Plain                string // Value without its unit
	Initial              string // what RESET gives, without its unit
	Choices              []string
	Fixed                bool
}

// Describe lists the settings, in order of their names.
func (s *Session) Describe() []Description {
	state := s.State()
	start := State{s.initial, s.initial, s.initial.defaults}
	list := make([]Description, len(definitions))
	for i, d := range definitions {
		value := state.show(d)
		list[i] = Description{
			Name: d.name, Value: value, Summary: d.summary, Type: d.kind, Unit: d.unit, Choices: d.choices,
			Plain: d.withoutUnit(value), Initial: d.withoutUnit(start.show(d)), Fixed: d.fixed,
		}
	}
	return list
}

// Changes passes to report each setting that clients are told about and that differs from before, which may be nil.
func (v *Values) Changes(before *Values, report func(name, value string)) {
	if v == before {
		return
	}
	for _, d := range definitions {
		if !d.reported {
			continue
		}
		if key := d.key(); before == nil || before.text[key] != v.text[key] {
			report(d.name, v.text[key])
		}
	}
}

// Shows reports whether client_min_messages lets a NOTICE or a WARNING through.
func (v *Values) Shows(severity string) bool {
	return v.MinMessages != "error" && (v.MinMessages != "warning" || severity == "WARNING")
}
