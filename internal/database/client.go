package database

import (
	"io"

	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Client describes who is at the other end of a connection. Every field is optional.
type Client struct {
	User, Database string
	Address        string // host:port, for pg_stat_activity
	// Settings are the start-up settings, by name. RESET returns to them.
	Settings map[string]string
	// Words gives the text of the bare words that stand for parameters in DeAL: the command line's --param.
	Words map[string]string
	// Why makes each DeAL query give the rows of why() for its fact: the command line's --why.
	Why bool
	// Notice is called from the goroutine that uses the connection.
	Notice func(Notice)
	// Progress must be cheap and safe for concurrent use.
	Progress func(task.Progress)
	// Terminate is called, from any goroutine, when pg_terminate_backend, a timeout or DB.Close ends the connection.
	// The running statement, and any later one, fails with the cause. It must not block.
	Terminate func(cause error)
}

// Notice is a message that is not an error.
type Notice struct {
	Severity string // NOTICE or WARNING
	Code     string // SQLSTATE
	Message  string
	Detail   string
}

// Column is a column of a result.
type Column struct {
	Name string
	Type types.Type
	// Table and Number are the OID and the attribute number of the stored column that it repeats, or 0.
	Table  uint32
	Number int16
	// Binary says that the rows come from a BINARY cursor.
	Binary bool
}

// Receiver takes the results of statements. Its methods are never called at the same time, but Rows may be called
// from any goroutine. While one blocks the statement waits, and an error from one fails the statement.
type Receiver interface {
	// Columns starts a result that has rows, even if there are none. It is called for every execution of a portal.
	Columns([]Column) error
	// Rows passes on at least one row. The batch is valid only during the call.
	Rows(*vec.Batch) error
	// Complete ends a statement. The tag is empty for a text that holds no statement.
	Complete(tag string) error
	// CopyIn starts COPY FROM STDIN. Unless the statement fails, the reader is read to its end.
	CopyIn(CopyFormat) (io.Reader, error)
	// CopyOut starts COPY TO STDOUT. Each Write is one row, and Close is called only after the last one.
	CopyOut(CopyFormat) (io.WriteCloser, error)
}

// FileReceiver is a Receiver that may be saving a result as a Parquet file, which Spark can write by itself.
type FileReceiver interface {
	// WantsParquet reports whether the result that Columns has started may come through TakeParquet, in place of Rows.
	WantsParquet() bool
	// TakeParquet moves or copies a file that holds the whole result.
	TakeParquet(path string, rows int64) error
}

// CopyFormat describes the data of a COPY. Text is UTF-8 unless the statement or client_encoding says otherwise; the
// connection converts it.
type CopyFormat struct {
	Binary  bool
	Columns int
}

// Status is the state of a connection's transaction, as ReadyForQuery reports it.
type Status byte

// The states.
const (
	Idle          Status = 'I'
	InTransaction Status = 'T'
	Failed        Status = 'E'
)

// Setting is a setting's name and its value as SHOW prints it.
type Setting struct{ Name, Value string }
