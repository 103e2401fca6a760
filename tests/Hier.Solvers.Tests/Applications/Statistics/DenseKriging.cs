using Han.Compression;
using MathNet.Numerics.LinearAlgebra;

namespace Hier.Solvers.Tests.Statistics;

/// <summary>The textbook formulas of universal kriging, on Math.NET's dense matrices.</summary>
internal sealed class DenseKriging
{
    private readonly GaussianProcessModel model;
    private readonly PointSet points;
    private readonly Matrix<double> inverse;
    private readonly Vector<double> solution;

    public DenseKriging(GaussianProcessModel model, PointSet points, double[] values)
    {
        (this.model, this.points) = (model, points);
        Matrix<double> a = Entries(model.Kernel, points, points), f = Terms(points, model.Trend.Columns);
        a += CreateMatrix.DenseDiagonal(N, N, i => model.NoiseVariance * (model.NoiseFactors?[i] ?? 1));
        int p = f.ColumnCount;
        var bordered = CreateMatrix.Dense(
            N + p, N + p, (i, j) => i < N ? j < N ? a[i, j] : f[i, j - N] : j < N ? f[j, i - N] : 0).LU();
        inverse = bordered.Inverse();
        Vector<double> y = CreateVector.Dense([.. values, .. new double[p]]);
        solution = bordered.Solve(y);
        double logDeterminant = bordered.U.Diagonal().Sum(pivot => Math.Log(Math.Abs(pivot)))
            - (p == 0 ? 0 : Math.Log(f.TransposeThisAndMultiply(f).Determinant()));
        LogLikelihood = -0.5 * ((y * solution) + logDeterminant + ((N - p) * Math.Log(Math.Tau)));
    }

    public double LogLikelihood { get; }

    public double[] Coefficients => [.. solution.Skip(N)];

    public double[] LeaveOneOutVariances => [.. inverse.Diagonal().Take(N).Select(d => 1 / d)];

    public double[] LeaveOneOutResiduals => [.. LeaveOneOutVariances.Zip(solution, (v, alpha) => v * alpha)];

    private int N => points.Count;

    public static Matrix<double> Entries(Kernel kernel, PointSet rows, PointSet columns)
    {
        var entries = new double[rows.Count * columns.Count];
        new KernelMatrix(rows, columns, kernel)
            .Fill([.. Enumerable.Range(0, rows.Count)], [.. Enumerable.Range(0, columns.Count)], entries);
        return CreateMatrix.Dense(rows.Count, columns.Count, entries);
    }

    /// <summary>½·(αᵀ·∂A·α − trace(P·∂A)), for a derivative of A.</summary>
    public double Slope(Matrix<double> derivative)
    {
        Vector<double> alpha = solution.SubVector(0, N);
        return ((alpha * derivative * alpha) - inverse.SubMatrix(0, N, 0, N).PointwiseMultiply(derivative).RowSums().Sum()) / 2;
    }

    public (double[] Mean, Matrix<double> Covariance) Predict(PointSet targets, PointSet? covariates = null)
    {
        Matrix<double> k = Entries(model.Kernel, points, targets), f = Terms(targets, covariates);
        k = f.ColumnCount == 0 ? k : k.Stack(f.Transpose());
        return ([.. solution * k], Entries(model.Kernel, targets, targets) - k.TransposeThisAndMultiply(inverse * k));
    }

    private Matrix<double> Terms(PointSet at, PointSet? covariates) => CreateMatrix.Dense(
        at.Count, model.Trend == Trend.Zero ? 0 : model.Trend == Trend.Constant ? 1 : 1 + (covariates ?? at).Dimension,
        (i, j) => j == 0 ? 1 : (covariates ?? at)[i][j - 1]);
}
