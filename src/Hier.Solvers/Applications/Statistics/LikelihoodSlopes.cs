using Han.Compression;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;

namespace Hier.Solvers;

/// <summary>
/// Derivatives of the log likelihood by the logarithms of the parameters. Its trace terms have no fast exact form, but its log
/// determinants are accurate enough to take differences of.
/// </summary>
internal static class LikelihoodSlopes
{
    /// <summary>
    /// The step of a central difference errs by its square, and magnifies the compression's error by its inverse.
    /// </summary>
    private const double CentralStep = 1e-3;

    /// <summary>The step of a forward difference, which is longer since α is differenced too.</summary>
    private const double ForwardStep = 3e-3;

    /// <summary>The whole gradient, by central differences.</summary>
    public static double[] Gradient(GaussianProcess process, CancellationToken cancellation)
    {
        int[] all = [.. Enumerable.Range(0, process.Model.Parameters.Count)];
        return [.. Differentiate(process, all, i =>
        {
            double step = Step(process, i, CentralStep);
            double rise = Moved(process, i, step, cancellation).LogMarginalLikelihood;
            return [(rise - Moved(process, i, -step, cancellation).LogMarginalLikelihood) / (2 * step)];
        }, [ScaleSlope(process)]).Select(slopes => slopes[0])];
    }

    /// <summary>
    /// The gradient by some parameters and the average information ½·∂αᵀ·A·∂α, for one fit a parameter. Near the maximum that
    /// matrix is close to minus the Hessian, so it also removes the leading error of the forward differences.
    /// </summary>
    public static (Vector<double> Gradient, Matrix<double> Information) WithInformation(
        GaussianProcess process, int[] free, CancellationToken cancellation)
    {
        double[][] slopes = Differentiate(process, free, i =>
        {
            double step = Step(process, i, ForwardStep);
            GaussianProcess moved = Moved(process, i, step, cancellation);
            double[] change = [.. moved.Alpha.Zip(process.Alpha, (after, before) => (after - before) / step)];
            double curvature = Vectors.Dot<double>(change, process.Matrix.Multiply(change)) / 2;
            return [((moved.LogMarginalLikelihood - process.LogMarginalLikelihood) / step) + (curvature * step / 2), .. change];
        }, [ScaleSlope(process), .. process.Alpha.Select(a => -a)]);
        double[][] images = Array.ConvertAll(slopes, slope => process.Matrix.Multiply(slope.AsSpan(1)));
        Matrix<double> products =
            CreateMatrix.Dense(free.Length, free.Length, (i, j) => Vectors.Dot<double>(slopes[i].AsSpan(1), images[j]));
        return (CreateVector.Dense(free.Length, i => slopes[i][0]), (products + products.Transpose()) / 4);
    }

    /// <summary>The parameters that scale A when they are scaled together, the noise last; none if there are no such.</summary>
    public static int[] Scales(Kernel kernel)
    {
        KernelParameter[] parameters = kernel.Parameters;
        bool ScalesBy(double factor) => Math.Abs((factor * kernel.AtZero) - kernel.WithParameters(
            [.. parameters.Select(p => p.Kind == ParameterKind.Amplitude ? factor * p.Value : p.Value)]).AtZero)
            < 1e-12 * kernel.AtZero;
        return ScalesBy(2) && ScalesBy(3)
            ? [.. Enumerable.Range(0, parameters.Length + 1)
                .Where(i => i == parameters.Length || parameters[i].Kind == ParameterKind.Amplitude)]
            : [];
    }

    /// <summary>The derivative by the logarithm of a factor on all of A.</summary>
    private static double ScaleSlope(GaussianProcess process) => (process.Misfit - process.Freedom) / 2;

    /// <summary>Some derivatives for each free parameter. Those for one amplitude follow from those for all of A.</summary>
    private static double[][] Differentiate(GaussianProcess process, int[] free, Func<int, double[]> by, double[] byScale)
    {
        IReadOnlyList<(string Name, double Value)> parameters = process.Model.Parameters;
        int[] scales = [.. Scales(process.Model.Kernel).Where(i => parameters[i].Value != 0)];

        // The largest is chosen, as its derivative takes up the errors of the others.
        int implied = scales.Length > 0 && scales.All(free.Contains)
            ? scales.MaxBy(i => i == parameters.Count - 1 ? 0 : parameters[i].Value)
            : -1;
        double[][] slopes = Array.ConvertAll(
            free, i => i == implied ? byScale : parameters[i].Value == 0 ? new double[byScale.Length] : by(i));
        foreach (int i in scales.Where(i => implied >= 0 && i != implied))
        {
            Vectors.Axpy<double>(-1, slopes[Array.IndexOf(free, i)], byScale);
        }

        return slopes;
    }

    /// <summary>A change of period adds up over all the periods that the points span, so its step is that much shorter.</summary>
    private static double Step(GaussianProcess process, int index, double step)
    {
        KernelParameter[] parameters = process.Model.Kernel.Parameters;
        return index < parameters.Length && parameters[index].Kind == ParameterKind.Period
            ? step * Math.Min(1, parameters[index].Value / process.Data.Extent(parameters[index].Axes))
            : step;
    }

    private static GaussianProcess Moved(GaussianProcess process, int index, double step, CancellationToken cancellation)
    {
        double[] values = [.. process.Model.Parameters.Select(parameter => parameter.Value)];
        values[index] *= Math.Exp(step);
        return new(process.Model.With(values), process.Data, process, cancellation);
    }
}
