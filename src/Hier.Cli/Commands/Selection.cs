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

    /// <summary>
    /// Starts a result for all rows of the table. Call it before the work, so that a wrong column fails at once.
    /// </summary>
    /// <param name="kept">The columns to copy.</param>
    /// <param name="name">The name of the result, to which each column's name is added if there are several.</param>
    /// <param name="sources">The names of the columns that results are computed from.</param>
    public Result NewResult(string[] kept, string name, string[] sources)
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

        string[] header =
        [
            .. kept.Select(table.ColumnName).Select(copied => Unique(copied, copied)),
            .. sources.Select(source => Unique(sources.Length == 1 ? name : $"{name}_{source}", $"{name}_{source}")),
        ];
        return new(header, [.. kept.Select(table.Text)], Rows, table.RowCount);
    }
}
