using System.CommandLine;
using Han.Compression;
using Han.Dense;
using Hier.IO;
using Hier.Solvers;

namespace Hier.Cli.Commands;

/// <summary>hier toeplitz: solves T·x = b, where columns of the table define T.</summary>
internal sealed class ToeplitzCommand : TableCommand
{
    private readonly Option<string?> column, row;
    private readonly Option<string[]> values;
    private readonly Option<bool> circulant, noLogDet;

    public ToeplitzCommand()
        : base("toeplitz", "Solve a Toeplitz or circulant system T x = values.")
    {
        column = Text("--column", "column", "The first column of T, by name or by number from 1.", required: true);
        row = Text("--row", "column", "The first row of T. Without it, T is symmetric.");
        values = Columns("--values", "The right-hand sides.", required: true);
        circulant = Flag("--circulant", "Each column of T is the one before, rotated down by one.");
        noLogDet = Flag("--no-log-det", "Leave out the determinant, which takes longer than the solution.");
        ListOwnOptionsFirst();
    }

    protected override (string?[] Inputs, string?[] Outputs) Prepare(ParseResult line) =>
        line.GetValue(circulant) && line.GetValue(row) is not null
            ? throw new InputException("A circulant matrix is defined by its first column alone. Leave out --row or --circulant.")
            : ([], []);

    protected override Result Compute(ParseResult line, string path, string[] kept, Job job)
    {
        string[] names = line.GetRequiredValue(values);
        Table table = job.Read(path, _ => [.. names, line.GetValue(column)!, line.GetValue(row) ?? line.GetValue(column)!], kept);
        Pile<double>[] columns = [.. names.Select(name => table.Numbers(name, job.SkipMissing))];
        var selection = new Selection(table, columns, job);
        Result result = selection.NewResult(kept, Selection.Names("x", [.. names.Select(table.ColumnName)]));

        // Rows at the end can be dropped from a Toeplitz matrix; those of a circulant wrap around.
        int order = line.GetValue(circulant) ? table.RowCount : selection.Rows[^1] + 1;
        double[] c = Entries(table, line.GetValue(column)!, order, job);
        double[] r = line.GetValue(row) is string rowName ? Entries(table, rowName, order, job) : c;
        if (c[0] != r[0])
        {
            throw new InputException(FormattableString.Invariant(
                $"{table.Name}, line {table.Line(0)}: --column starts with {c[0]} and --row with {r[0]}. Both are T[1, 1].") +
                " Make them equal.");
        }

        LinearOperator<double> t = line.GetValue(circulant) ? new CirculantMatrix<double>(c) : new ToeplitzMatrix<double>(c, r);
        job.Summary.Add("size", selection.Count);
        job.Summary.Add("skippedRows", selection.Skipped);
        job.Summary.Add("format", line.GetValue(circulant) ? "circulant" : "toeplitz");
        Factorization<double> factors = job.Step("factorize", progress => Factorize(t, progress, job));

        bool hasGaps = selection.Count < order;
        LinearOperator<double> a = hasGaps ? new Submatrix(t, selection.Rows) : t;
        double[][] b = [.. selection.Gather(columns).Chunk(selection.Count)];
        double[][] x = job.Step("solve", _ => Array.ConvertAll(b, vector => hasGaps
            ? SolveWithGaps(a, new Submatrix(factors.Inverse, selection.Rows), vector, job)
            : factors.Solve(vector)));
        if (!hasGaps && !line.GetValue(noLogDet))
        {
            job.Step("determinant", _ => factors.LogAbsDeterminant);
            job.Summary.AddDeterminant(factors);
        }

        double residual = x.Zip(b, (solution, vector) => Residual(a, solution, vector)).Max();
        job.Summary.AddError("residual", residual, "(against the exact matrix, on all rows)");
        job.Summary.AddHidden("residualRows", selection.Count);
        return result with { Values = [.. x.SelectMany(vector => vector)] };
    }

    private static double[] Entries(Table table, string name, int order, Job job)
    {
        double[] entries = [.. table.Numbers(name, allowMissing: true).Take(order)];
        int gap = Array.FindIndex(entries, double.IsNaN);
        return gap < 0 ? entries : throw new InputException(
            $"{table.Place(gap, name)}: the value is missing. It is a whole diagonal of the matrix" +
            $"{(job.SkipMissing ? ", which --skip-missing cannot leave out" : "")}. Fill it in.");
    }

    private static Factorization<double> Factorize(LinearOperator<double> t, IProgress<double>? progress, Job job)
    {
        if (t is CirculantMatrix<double> ring)
        {
            return ring.Factorize();
        }

        var options = new ToeplitzOptions
        {
            Progress = progress,
            Seed = job.Compression.Seed,
            MaxDegreeOfParallelism = job.Compression.MaxDegreeOfParallelism,
            MemoryLimit = job.Compression.MemoryLimit,
        };
        ToeplitzFactorization<double> factors = ((ToeplitzMatrix<double>)t).Factorize(options, job.Cancellation);
        job.Summary.AddError("conditionEstimate", factors.EstimateCondition());
        return factors;
    }

    /// <summary>With k rows and columns left out, the same part of T⁻¹ is the inverse but for a term of rank k.</summary>
    private static double[] SolveWithGaps(LinearOperator<double> a, LinearOperator<double> nearInverse, double[] b, Job job)
    {
        IterativeResult<double> result = Krylov.Gmres(a, b, nearInverse, new() { Tolerance = 1e-13 }, job.Cancellation);
        return result.RelativeResidual <= 1e-8 ? result.LastIterate : throw new ArithmeticException(FormattableString.Invariant(
            $"Without the rows that have missing values the residual stays at {result.RelativeResidual:0.0e0}. Fill them in."));
    }

    private static double Residual(LinearOperator<double> a, double[] x, double[] b)
    {
        double[] difference = a.Multiply(x);
        Vectors.Axpy(-1.0, b, difference);
        return Vectors.Norm<double>(b) is double norm and > 0 ? Vectors.Norm<double>(difference) / norm : 0;
    }

    /// <summary>The same rows and columns of a square operator.</summary>
    private sealed class Submatrix(LinearOperator<double> whole, int[] indices)
        : LinearOperator<double>(indices.Length, indices.Length)
    {
        protected override void MultiplyCore(
            ReadOnlySpan<double> x, Span<double> destination, int count, Transposition transposition)
        {
            var padded = new double[whole.RowCount * count];
            int Place(int i) => indices[i % RowCount] + (i / RowCount * whole.RowCount);
            for (int i = 0; i < x.Length; i++)
            {
                padded[Place(i)] = x[i];
            }

            whole.Multiply(padded, padded, count, transposition);
            for (int i = 0; i < x.Length; i++)
            {
                destination[i] = padded[Place(i)];
            }
        }
    }
}
