using Hier.IO;

namespace Hier.Cli.Commands;

/// <summary>The rows of a table that have every value that is needed.</summary>
internal sealed class Selection
{
    private readonly Table table;
    private readonly Job job;

    /// <summary>Selects the rows where no column is NaN.</summary>
    public Selection(Table table, Pile<double>[] columns, Job job)
    {
        (this.table, this.job) = (table, job);
        var rows = new int[table.RowCount];
        int count = 0;
        for (int row = 0; row < rows.Length; row++)
        {
            bool complete = true;
            foreach (Pile<double> column in columns)
            {
                complete &= !double.IsNaN(column[row]);
            }

            (rows[count], count) = (row, count + (complete ? 1 : 0));
        }

        Rows = count == rows.Length ? rows : rows[..count];
        if (Rows.Length == 0)
        {
            throw new InputException($"{table.Name} has a missing value in every row. Check that the right columns are named.");
        }

        if (Skipped > 0)
        {
            job.Note($"{table.Name}: {Skipped} of {table.RowCount} rows have a missing value and were left out.");
        }
    }

    public int[] Rows { get; }

    public int Count => Rows.Length;

    public int Skipped => table.RowCount - Count;

    /// <summary>The line of the file that holds a selected row.</summary>
    public int Line(int index) => table.Line(Rows[index]);

    /// <summary>The selected entries, column after column or else row after row.</summary>
    public double[] Gather(Pile<double>[] columns, bool byRows = false)
    {
        var entries = new double[checked(Count * columns.Length)];
        for (int c = 0; c < columns.Length; c++)
        {
            for (int i = 0; i < Count; i++)
            {
                entries[byRows ? (i * columns.Length) + c : (c * Count) + i] = columns[c][Rows[i]];
            }
        }

        return entries;
    }

    /// <summary>The names of a result for each of some columns, each with one to use if it is taken.</summary>
    public static (string Name, string Otherwise)[] Names(string name, string[] sources) =>
        Array.ConvertAll(sources, source => (sources.Length == 1 ? name : $"{name}_{source}", $"{name}_{source}"));

    /// <summary>The names of the copied columns and then of the results, changed where two would be alike.</summary>
    public static string[] Header(string[] copied, (string Name, string Otherwise)[] results, Job job)
    {
        // Spreadsheets and databases ignore the case of a name.
        var taken = new HashSet<string>(StringComparer.OrdinalIgnoreCase);
        string Unique(string wanted, string stem)
        {
            string free = Enumerable.Range(2, int.MaxValue - 2).Select(n => $"{stem}_{n}").Prepend(stem).Prepend(wanted)
                .First(taken.Add);
            if (free != wanted)
            {
                job.Note($"The result already has a column named {wanted}, so the next is named {free}.");
            }

            return free;
        }

        return [.. copied.Select(name => Unique(name, name)), .. results.Select(result => Unique(result.Name, result.Otherwise))];
    }

    /// <summary>Starts a result for all rows of the table, with some of its columns copied.</summary>
    public Result NewResult(string[] kept, (string Name, string Otherwise)[] results) =>
        new(Header(Array.ConvertAll(kept, table.ColumnName), results, job), [.. kept.Select(table.Text)], Rows, table.RowCount);
}
